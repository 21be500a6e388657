"""``read_positions``: the coordinates of the candidate positions."""

from pathlib import Path

import numpy as np

from .. import limits
from ..channel import as_positions
from ..checks import Array, listing
from .arrays import choose, variables
from .header import NamedTable
from .matrix_table import read_matrix_table
from .numbers import Numbers
from .source import File, FileError, check_limit, kind_of, reading, refuse_options

_PATTERNS = {
    axis: rf"(?:pos|position)?{axis}(?:pos|position|coord|coordinate)?(?:in)?"
    r"(?:wavelengths?|lambdas?|wl|(m|cm|mm|(?:centi|milli)?met(?:re|er)s?))?"
    for axis in "xyz"
}


def read_positions(
    file: File, *, variable: str | None = None, encoding: str | None = None
) -> Array:
    """Read candidate positions from a CSV, TSV, ``.npy``, ``.npz`` or ``.mat`` file.

    Args:
        file: The file, with x and y in wavelengths: two columns, or two longer rows.
        variable: The array to take from a file that holds several.
        encoding: A text file's code page, if it is not Unicode.

    Returns:
        (M, 2) coordinates (x, y) in wavelengths.

    Raises:
        ValueError: The file is missing, damaged, ambiguous or too large.
    """
    with reading(file) as path:
        if kind_of(path) == "text":
            refuse_options("a text file of positions", variable=variable)
            values = _from_text(path, encoding)
            _check_shape(values.shape)
        else:
            with variables(path) as found:
                choice = "variable (--positions-variable)"
                stored = choose(found, variable, lambda s: _is_pairs(s.shape), choice)
                _check_shape(stored.shape)
                values = stored.load()
        with np.errstate(over="ignore", invalid="ignore"):
            return as_positions(values if values.shape[1] == 2 else values.T).copy()


def _is_pairs(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and 2 in shape


def _check_shape(shape: tuple[int, ...]) -> None:
    if not _is_pairs(shape):
        raise FileError(
            f"the array has shape {shape}, but positions need two columns: "
            "x and y on the panel, in wavelengths"
        )
    check_limit(max(shape), limits.POSITIONS, "positions")


def _from_text(path: Path, encoding: str | None) -> Array:
    table = NamedTable(path, encoding, _PATTERNS)
    if not table.roles >= {"x", "y"}:
        return _untitled(path, encoding)
    columns = [table.column(axis) for axis in sorted(table.roles)]
    for column in columns:
        if column.unit:
            raise FileError(
                f"{column.title!r} is not in wavelengths; divide by the wavelength, "
                "and title the columns x_wavelengths and y_wavelengths"
            )
    numbers, names = Numbers(table.table.delimiter), [repr(column.title) for column in columns]
    rows = []
    for line, cells, _ in table.rows():
        rows.append(numbers.read(line, [cells[column.place] for column in columns], names))
        check_limit(len(rows), limits.POSITIONS, "positions")
    numbers.finish()
    if not rows:
        raise FileError("there are no positions under the header")
    values = np.array(rows)
    if (values[:, 2:] != values[0, 2:]).any():
        raise FileError("z varies, but the panel is flat; give x and y in the panel's own plane")
    return values[:, :2]


def _untitled(path: Path, encoding: str | None) -> Array:
    values, labels, titles = read_matrix_table(path, encoding)
    if labels and [label.lower() for label in labels] == ["x", "y"]:
        return values.T
    # Unknown words over the two coordinates may mean another order or unit.
    words = titles or (labels if len(values) == 2 else None) or []
    if not all(word.isdecimal() for word in words):
        raise FileError(
            f"the titles are {listing(repr(word[:30]) for word in words)}; "
            "title the columns x_wavelengths and y_wavelengths"
        )
    return values
