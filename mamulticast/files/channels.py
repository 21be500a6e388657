"""``read_channels``: a channel matrix from a NumPy, MATLAB or text file."""

import warnings
from math import prod
from pathlib import Path

import numpy as np

from .. import limits
from ..checks import Array
from .arrays import choose, variables
from .deepmimo import is_deepmimo
from .matrix_table import read_matrix_table
from .path_table import is_path_table, user_names
from .source import File, FileError, kind_of, option, reading, refuse_options


def read_channels(
    file: File,
    *,
    variable: str | None = None,
    transpose: bool = False,
    encoding: str | None = None,
) -> Array:
    """Read a channel matrix from a ``.npy``, ``.npz``, ``.mat``, CSV or TSV file.

    Args:
        file: The file, with one row a user and one column a position.
        variable: The array to take from a file that holds several. A field of a MATLAB
            structure is ``"name.field"``.
        transpose: The file has one column a user. Nothing is conjugated.
        encoding: A text file's code page, if it is not Unicode.

    Returns:
        (K, M) complex amplitude gains; row k is user k's channel.

    Raises:
        ValueError: The file is missing, damaged, ambiguous or too large.
    """
    with reading(file) as path:
        if holds_paths(path, encoding):
            raise FileError("it holds paths; use read_paths(file).channels(positions)")
        return named_channels(path, variable, transpose, encoding)[0]


def holds_paths(path: Path, encoding: str | None) -> bool:
    """Tell whether a file or folder is one for ``read_paths``."""
    return is_deepmimo(path) or (kind_of(path) == "text" and is_path_table(path, encoding))


def named_channels(
    path: Path, variable: str | None, transpose: bool, encoding: str | None
) -> tuple[Array, list[int | str]]:
    """Return the (K, M) matrix and its users' names: the file's labels, or else 0 to K − 1."""
    if not isinstance(transpose, bool):
        raise ValueError(f"transpose must be True or False, not {transpose!r}")
    labels = None
    if kind_of(path) == "text":
        refuse_options("a text file", variable=variable)
        values, row_labels, titles = read_matrix_table(path, encoding)
        if (titles or row_labels) and values.dtype.kind != "c":
            raise FileError(
                "it has labels and no complex number, so it is not a channel matrix; write "
                "each gain in one cell, as 1e-6-2e-6j, or title a path table's columns user, "
                "gain_re, gain_im, theta_deg and phi_deg"
            )
        _matrix_shape(values.shape, transpose)
        labels = titles if transpose else row_labels
    else:
        refuse_options("a binary file", encoding=encoding)
        with variables(path) as found:
            stored = choose(found, variable, lambda s: prod(s.shape) > 1, option("variable"))
            shape = _matrix_shape(stored.shape, transpose)
            values = stored.load().reshape(shape)
    with np.errstate(over="ignore", invalid="ignore"):
        channels = np.ascontiguousarray(values.T if transpose else values, complex)
    if not np.isfinite(channels).all():
        user, position = np.argwhere(~np.isfinite(channels))[0]
        raise FileError(
            f"it holds NaN or infinity, first for user {user} at position {position}, counting "
            "from 0; a user out of coverage needs zeros"
        )
    if values.dtype.kind != "c":
        warnings.warn(
            f"{path} holds no complex number; channels are linear amplitude gains with their "
            "phases, not powers, dB, or real and imaginary parts side by side",
            stacklevel=3,
        )
    names = user_names(labels or [])
    distinct = len(set(names) - {""}) == len(channels)
    return channels, names if distinct else list(range(len(channels)))


def _matrix_shape(shape: tuple[int, ...], transpose: bool) -> tuple[int, ...]:
    """Return the shape without spare axes of length 1, if it is a matrix within the limits."""
    kept = tuple(size for size in shape if size != 1) if len(shape) > 2 else shape
    if len(kept) != 2 or 0 in kept:
        raise FileError(
            f"the array has shape {shape}, but channels need the shape (users, positions); "
            "save one such matrix, with one row even for one user"
        )
    users, positions = kept[::-1] if transpose else kept
    try:
        limits.check_size(users, positions)
    except ValueError as error:
        turnable = positions <= limits.USERS < users <= limits.POSITIONS
        hint = f", or if the users are along the other axis change {option('transpose')}"
        raise FileError(f"{error}{hint * turnable}") from None
    return kept
