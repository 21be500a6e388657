// Shows the frame that an explorer's controls select. directive.py writes the markup.
for (const explorer of document.querySelectorAll(".explorer")) {
  const { address, frames, options, lengths } = JSON.parse(explorer.dataset.explorer);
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
    const frame = frames[state.join()];
    explorer.querySelectorAll("img").forEach((image, n) => (image.src = address + frame.images[n]));
    explorer.querySelector(".explorer-text").textContent = frame.text;
  };

  explorer.addEventListener("input", show);
  show();
  explorer.querySelector(".explorer-controls").hidden = false;
}
