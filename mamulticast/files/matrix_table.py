"""A matrix in a text file, perhaps with a title, a row of labels and a column of labels."""

import re
import warnings
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import limits
from ..checks import Array, listing
from .header import is_comment, squashed
from .numbers import MISSING, Numbers, number
from .path_table import USER, check_label
from .source import FileError, check_limit
from .text import Row, Table, check_width


class Matrix(NamedTuple):
    """Values (rows, columns), complex if any is written so, and the labels that stood by them."""

    values: Array
    row_labels: list[str] | None = None
    titles: list[str] | None = None


def read_matrix_table(path: Path, encoding: str | None) -> Matrix:
    """Read a matrix of finite numbers."""
    table = Table(path, encoding, _score)
    first, titles = _start(table)
    width = len(first.cells)
    labelled = number(first.cells[0]) is None
    if titles and width > 1 and re.fullmatch(f"|{USER}|index|unnamed0|row", squashed(titles[0])):
        labelled = True
    check_limit(width - labelled, limits.POSITIONS, "columns")
    numbers, labels = Numbers(table.delimiter), []
    rows: list[Array] = []
    real_columns = list(range(width - labelled))
    for row in table.rows(first.line):
        if row.cells == titles or is_comment(row, width):
            continue
        check_width(row, width, f"line {first.line}")
        check_limit(len(rows) + 1, limits.POSITIONS, "rows")
        check_limit((len(rows) + 1) * (width - labelled), limits.CHANNEL_ENTRIES, "values")
        cells = row.cells + [""] * (width - len(row.cells))
        if labelled and not titles and (number(cells[0]) is not None or not _is_label(cells[0])):
            numbers.read(first.line, first.cells[:1], [1], real=False)  # Raises.
        columns = range(1 + labelled, width + 1)
        read = numbers.read(row.line, cells[labelled:], columns, real=False)
        real_columns = [n for n in real_columns if not isinstance(read[n], complex)]
        if labelled:
            check_label(cells[0], row.line)
        rows.append(np.array(read))
        labels.append(cells[0])
    numbers.finish()
    if table.hollow:
        warnings.warn(
            f"{path}: line {table.hollow} has only empty cells and was skipped; "
            "a user out of coverage needs a row of zeros",
            stacklevel=4,
        )
    values = np.array(rows)
    odd = [
        n + 1 + labelled for n in real_columns if values.dtype.kind == "c" and values[:, n].any()
    ]
    if 1 in odd and _counts(labels, least=2):
        _warn_of_labels(path, "the first column")
        values, labelled, odd = values[:, 1:], True, odd[1:]
    if odd:
        warnings.warn(
            f"{path}: column {listing(odd)} has no complex number but was read as channels; "
            "delete it if it holds something else",
            stacklevel=4,
        )
    return Matrix(values, labels if labelled else None, titles and titles[labelled:])


def _score(_: str, rows: list[Row]) -> tuple[int, int, int]:
    """Prefer the most numbers in sound rows, then in any row, and then the fewest other cells."""
    sound = anywhere = other = 0
    for row in rows:
        cells = [cell for cell in row.cells[:40] if cell][:20]
        found = [number(cell) is not None for cell in cells]
        sound += sum(found) * (all(found[1:]) and (all(found) or _is_label(cells[0])))
        anywhere, other = anywhere + sum(found), other + found.count(False)
    return sound, anywhere, -other


def _is_label(cell: str) -> bool:
    """Tell a name from a damaged or missing number."""
    return bool(cell) and not MISSING.fullmatch(cell) and not re.match(r"[-+(−]?\.?\d", cell)


def _is_data(row: Row) -> bool:
    cells = row.cells[1:20] or row.cells
    return not row.remark and all(number(cell) is not None for cell in cells)


def _counts(cells: list[str], least: int) -> bool:
    """Tell whether the cells read 0, 1, 2, … or 1, 2, 3, …"""
    return len(cells) >= least and any(
        all(cell == str(n) for n, cell in enumerate(cells, start)) for start in (0, 1)
    )


def _start(table: Table) -> tuple[Row, list[str] | None]:
    """Return the first row of values, and the columns' titles if there are any."""
    data = [row for row in table.head if _is_data(row)]
    if not data:
        for row in table.rows():
            if any(number(cell) is not None for cell in row.cells[:20]) and not row.remark:
                Numbers(table.delimiter).read(
                    row.line, row.cells[1:], range(2, row.size + 1), False
                )
            if not table.head or row.line >= table.head[-1].line:
                break
        raise FileError("found no row of numbers; write complex numbers as 1e-6-2e-6j")
    width = Counter(len(row.cells) for row in reversed(data)).most_common(1)[0][0]
    data = [row for row in data if len(row.cells) == width]
    if len(data) > 1 and (numbered := _numbered(table, data)):
        first, titles = data[1], data[0].cells
    else:
        first, titles, numbered = data[0], None, False
    above = [row for row in table.head if row.line < data[0].line]
    for row in above:
        _check_title(row, first, table.delimiter)
    if above and not numbered and len(above[-1].cells) == width > 1 and not above[-1].remark:
        titles = above[-1].cells
    return first, titles


def _numbered(table: Table, data: list[Row]) -> bool:
    """Tell whether the first row only numbers the columns, as pandas does."""
    corner, *rest = data[0].cells
    if not corner or re.fullmatch(USER, squashed(corner)):
        return _counts(rest, least=1)
    if _counts(data[0].cells, least=2) and not all(c.isdecimal() for c in data[1].cells):
        if not any(isinstance(number(c), complex) for row in data for c in row.cells[:20]):
            return False
        _warn_of_labels(table.path, f"line {data[0].line}")
        return True
    return False


def _check_title(row: Row, first: Row, delimiter: str) -> None:
    """Refuse a line above the values that may be a damaged row of them, or that scales them."""
    cells = row.cells
    if cells[-1].endswith("*") and number("".join(cells).rstrip("* ")) is not None:
        raise FileError(
            f"line {row.line} is a scale factor from MATLAB's display, which also rounds; "
            "save the matrix with writematrix or save"
        )
    if is_comment(row, len(first.cells)):
        return
    values = [number(cell) for cell in cells]
    count = sum(value is not None for value in values)
    begun = sum(bool(cell) and not _is_label(cell) for cell in cells)
    as_wide = len(cells) == len(first.cells) > 1
    if (
        any(isinstance(value, complex) for value in values)
        or count == len(cells)
        or (as_wide and (count or begun) and (delimiter != " " or 2 * begun >= len(cells)))
        or (count > 1 and 2 * count > len(cells))
        or (len(cells) == len(first.cells) == 1 and re.fullmatch(r"[-+(\d.][^ ]*", cells[0]))
    ):
        check_width(row, len(first.cells), f"line {first.line}")
        cells = cells + [""] * (len(first.cells) - len(cells))
        skip = number(first.cells[0]) is None
        Numbers(delimiter).read(row.line, cells[skip:], range(1 + skip, len(cells) + 1), False)


def _warn_of_labels(path: Path, where: str) -> None:
    warnings.warn(
        f"{path}: {where} only counts up and was taken for labels; "
        "if it holds channels, write them as 1.0, 2.0 and so on",
        stacklevel=5,
    )
