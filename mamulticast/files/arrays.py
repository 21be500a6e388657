"""The variables in a NumPy or MATLAB file, and the choice of one."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import partial
from math import prod
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .. import limits
from ..checks import Array, listing
from .matlab import mat_variables
from .matlab_hdf5 import hdf5_variables
from .source import FileError, Stored, check_limit, decoding, kind_of

_NAMES = {"npy": ".npy", "npz": ".npz", "mat": "MATLAB", "hdf5": "MATLAB v7.3"}


@contextmanager
def variables(path: Path) -> Iterator[dict[str, Stored]]:
    """Yield a binary file's variables by name. They can be loaded until the block ends."""
    kind = kind_of(path)
    if kind == "text":
        raise FileError("it is not a NumPy or MATLAB file; save or copy it again")
    opener = {"npy": _npy, "npz": _npz, "mat": mat_variables, "hdf5": hdf5_variables}[kind]

    def guarded(stored: Stored) -> Stored:
        return stored._replace(load=decoding(_NAMES[kind])(stored.load))

    with ExitStack() as stack:
        with decoding(_NAMES[kind]):
            found = stack.enter_context(opener(path))
        yield {name: guarded(stored) for name, stored in found.items()}


def choose(
    found: dict[str, Stored], name: str | None, fits: Callable[[Stored], bool], option: str
) -> Stored:
    """Return the named array, or else the only one that ``fits``; ``option`` names the choice."""
    numeric = {key: stored for key, stored in found.items() if stored.numeric}
    if name is None:
        fitting = {key: stored for key, stored in numeric.items() if fits(stored)} or numeric
        if len(fitting) == 1:
            return next(iter(fitting.values()))
        if fitting:
            raise FileError(f"it holds several arrays: {_shown(fitting)}; choose one with {option}")
    elif list(found) == [""]:
        raise FileError(f"a .npy file holds one array with no name; leave out {option}")
    elif name in numeric:
        return numeric[name]
    elif numeric:
        raise FileError(f"it has no array of numbers named {name!r}; it has {_shown(numeric)}")
    raise FileError(
        "it holds no plain array of numbers; save one, not a cell, sparse matrix or Python object"
    )


def _shown(found: dict[str, Stored]) -> str:
    return listing(f"{name!r} {stored.shape}" for name, stored in found.items())


@contextmanager
def _npy(path: Path) -> Iterator[dict[str, Stored]]:
    yield {"": _stored(lambda: path.open("rb"), path.stat().st_size)}


@contextmanager
def _npz(path: Path) -> Iterator[dict[str, Stored]]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members and archive.namelist():
            raise FileError("it is a workbook or an archive; save the sheet as CSV, or unpack it")
        check_limit(len(members), limits.ARRAYS, "arrays")
        check_limit(sum(m.file_size for m in members), limits.UNPACKED_BYTES, "unpacked bytes")
        # Python unpacks the other methods without regard to the declared size.
        if {m.compress_type for m in members} - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
            raise FileError("NumPy did not pack it; save it with numpy.savez_compressed")
        yield {
            member.filename[:-4]: _stored(partial(archive.open, member), member.file_size)
            for member in members
        }


def _stored(opener: Callable[[], AbstractContextManager[IO[bytes]]], size: int) -> Stored:
    """Read only the header of a ``.npy`` stream of ``size`` bytes."""
    with opener() as file:
        start = io.BytesIO(file.read(2**14))
    old = npy.read_magic(start) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(start)

    def load() -> Array:
        if not 0 <= prod(shape) * dtype.itemsize <= size - start.tell():
            raise EOFError(f"too few bytes for an array of shape {shape}")
        with opener() as file:
            return np.asarray(npy.read_array(file, allow_pickle=False))

    return Stored(shape, dtype.kind in "iufc", load)
