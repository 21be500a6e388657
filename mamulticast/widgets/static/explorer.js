// Shows the frame that an explorer's controls select. directive.py writes the markup.
for (const explorer of document.querySelectorAll(".explorer")) {
  const data = JSON.parse(explorer.querySelector("script").textContent);
  const { sprites, layers, texts, options, lengths } = data;
  const controls = [...explorer.querySelectorAll(".explorer-control")];
  const input = (control) => control.querySelector("[type=range], :checked");

  const show = () => {
    if (lengths.length) input(controls.at(-1)).max = lengths[input(controls[0]).value] - 1;
    const state = controls.map((control) => input(control).value);
    controls.forEach((control, n) => {
      const readout = control.querySelector(".explorer-value");
      if (!readout) return;
      readout.textContent = options[n][state[n]];
      input(control).setAttribute("aria-valuetext", readout.textContent);
    });
    explorer.querySelectorAll("svg > g").forEach((group, n) => {
      group.innerHTML = layers[state.join()][n].map((sprite) => sprites[sprite]).join("");
    });
    // Where a wide picture scrolls, follow its topmost part, which marks the present step.
    const strip = explorer.querySelector(".explorer-pictures");
    const left = (element) => element.getBoundingClientRect().left;
    const mark = strip.querySelector("g > :last-child");
    strip.scrollLeft += left(mark) - left(strip) - strip.clientWidth / 2;
    explorer.querySelector(".explorer-text").textContent = texts[state.join()];
  };

  explorer.addEventListener("input", show);
  show();
  explorer.querySelector(".explorer-controls").hidden = false;
}
