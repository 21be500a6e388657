"""For contributors: ``python -m mamulticast.reproduce.refresh [NOTEBOOK ...]``, or `make refresh`.

It runs notebooks with their default parameters and stores the outputs in the checkout. A cell
with ``save_as`` in its metadata also writes its figure to that file, for the README.
"""

import argparse
import sys
from base64 import b64decode
from collections.abc import Sequence

from . import book
from .execute import execute, warnings_in


def refresh(names: Sequence[str] = ()) -> None:
    """Rewrite the named notebooks, or all. One that fails or warns is left as it was."""
    book.require_tools()
    import nbformat

    paths = book.notebooks(book.book_root(), names)
    for n, path in enumerate(paths, 1):
        before = path.read_bytes()
        notebook = execute(path, {}, {}, f"[{n}/{len(paths)}] {path.stem}")
        if text := warnings_in(notebook):
            raise book.BookError(f"{path.stem} wrote to standard error; mend the cause:\n{text}")
        if path.read_bytes() != before:
            raise book.BookError(f"{path.stem} was edited while it ran; refresh it again")
        partial = path.with_name(f".{path.name}.partial")
        partial.write_bytes(f"{nbformat.writes(notebook)}\n".encode())
        partial.replace(path)
        for cell in notebook.cells:
            if "save_as" in cell.metadata:
                picture = b64decode(cell.outputs[-1].data["image/png"])
                (path.parent / cell.metadata.save_as).write_bytes(picture)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Store fresh outputs in the book's notebooks.")
    parser.add_argument("notebooks", nargs="*", metavar="NOTEBOOK", help="default: all")
    try:
        refresh(parser.parse_args().notebooks)
    except (ValueError, book.BookError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ValueError) else 1)
