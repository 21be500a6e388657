"""For contributors: ``python -m mamulticast.reproduce.refresh [NOTEBOOK ...]``, or `make refresh`.

It runs notebooks with their default parameters and stores the outputs in the checkout.
"""

import argparse
import sys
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Store fresh outputs in the book's notebooks.")
    parser.add_argument("notebooks", nargs="*", metavar="NOTEBOOK", help="default: all")
    try:
        refresh(parser.parse_args().notebooks)
    except (ValueError, book.BookError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, ValueError) else 1)
