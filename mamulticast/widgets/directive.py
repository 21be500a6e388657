"""A Sphinx extension: ``{explorer} NAME`` shows an explorer with no kernel and no network.

Every frame is drawn when the page is written. The directive's body is the figure's caption, and
its label is ``explorer-NAME`` unless ``:name:`` gives another.
"""

import json
from hashlib import sha256
from html import escape
from io import BytesIO
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.parsers.rst import directives
from PIL import Image
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective
from sphinx.util.osutil import relative_uri

from ..plots.look import small_png
from .base import Control, Explorer, Picture, State
from .catalogue import maker

_FOLDER = "_images/explorers"


class explorer_node(nodes.General, nodes.Element):
    """Stands for an explorer until the page is written."""


class ExplorerDirective(SphinxDirective):
    """A numbered figure that holds an explorer."""

    required_arguments = 1
    has_content = True
    option_spec = {"name": directives.unchanged_required}

    def run(self) -> list[nodes.Node]:
        name = self.arguments[0]
        try:
            maker(name)
        except ValueError as error:
            raise self.error(str(error)) from None
        body = self.parse_content_to_nodes()
        if len(body) != 1 or not isinstance(body[0], nodes.paragraph):
            raise self.error("an explorer's body must be its caption, in one paragraph")
        caption = nodes.caption(body[0].rawsource, "", *body[0].children)
        figure = nodes.figure("", explorer_node(explorer=name), caption)
        self.set_source_info(figure)
        self.options.setdefault("name", f"explorer-{name}")
        self.add_name(figure)
        for source in Path(__file__).parent.glob("*.py"):
            self.env.note_dependency(str(source))
        return [figure]


def _visit(writer: Any, node: explorer_node) -> None:
    builder = writer.builder
    address = relative_uri(builder.get_target_uri(builder.current_docname), f"{_FOLDER}/")
    model = maker(node["explorer"])()
    writer.body.append(render(model, node.parent["ids"][0], builder.outdir / _FOLDER, address))
    raise nodes.SkipNode


def _skip(writer: Any, node: explorer_node) -> None:
    raise nodes.SkipNode


def render(model: Explorer, label: str, folder: Path, address: str) -> str:
    """Write an explorer's frames to ``folder``, which the page finds at ``address``; give HTML."""
    folder.mkdir(parents=True, exist_ok=True)

    def store(content: bytes) -> str:
        name = f"{sha256(content).hexdigest()[:12]}.png"
        (folder / name).write_bytes(content)
        return name

    frames = {
        _key(state): {
            "images": [store(_overlay_png(picture.overlay(state))) for picture in model.pictures],
            "text": model.describe(state),
        }
        for state in model.states()
    }
    data = {
        "address": address,
        "frames": frames,
        "options": [list(control.options) for control in model.controls],
        "lengths": list(model.lengths),
    }
    first = frames[_key(model.start)]
    controls = "".join(_control(c, f"{label}-{n}") for n, c in enumerate(model.controls))
    pictures = "".join(
        _picture(picture, address + store(small_png(picture.background)), address + overlay)
        for picture, overlay in zip(model.pictures, first["images"], strict=True)
    )
    # The script shows the controls, so a page without scripts has none that do nothing.
    return (
        f'<div class="explorer" data-explorer="{escape(json.dumps(data))}">'
        f'<div class="explorer-controls" hidden>{controls}</div>'
        f'<div class="explorer-pictures">{pictures}</div>'
        f'<p class="explorer-text" role="status">{escape(str(first["text"]))}</p></div>'
    )


def _key(state: State) -> str:
    return ",".join(map(str, state))


def _overlay_png(image: Image.Image) -> bytes:
    image.quantize(256, Image.Quantize.FASTOCTREE).save(buffer := BytesIO(), "png")
    return buffer.getvalue()


def _control(control: Control, name: str) -> str:
    label, name = escape(control.label), escape(name)
    if control.slider:
        return (
            f'<div class="explorer-control"><label for="{name}">{label}</label>'
            f'<input type="range" id="{name}" min="0" max="{len(control.options) - 1}" '
            f'value="{control.start}" autocomplete="off">'
            '<span class="explorer-value" aria-hidden="true"></span></div>'
        )
    buttons = "".join(
        f'<label><input type="radio" name="{name}" value="{n}" autocomplete="off"'
        f"{' checked' * (n == control.start)}> {escape(option)}</label>"
        for n, option in enumerate(control.options)
    )
    return (
        f'<div class="explorer-control" role="radiogroup" aria-label="{label}">'
        f'<span>{label}</span><div class="explorer-choices">{buttons}</div></div>'
    )


def _picture(picture: Picture, background: str, overlay: str) -> str:
    return (
        f'<img src="{escape(overlay)}" alt="{escape(picture.alt)}" width="{picture.width}" '
        f'height="{picture.height}" style="background-image: url({escape(background)})"'
        f"{' data-wide' * (picture.width > 500)}>"
    )


def _add_static_files(app: Sphinx, config: Any) -> None:
    config.html_static_path.append(str(Path(__file__).with_name("static")))


def setup(app: Sphinx) -> dict[str, Any]:
    """Register the directive."""
    app.add_directive("explorer", ExplorerDirective)
    app.add_node(explorer_node, html=(_visit, None), latex=(_skip, None), text=(_skip, None))
    app.connect("config-inited", _add_static_files)
    app.add_css_file("explorer.css")
    app.add_js_file("explorer.js", loading_method="defer")
    return {"parallel_read_safe": True, "parallel_write_safe": True}
