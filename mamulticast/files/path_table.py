"""Path tables: one row for each path of each user."""

import re
import unicodedata
import warnings
from array import array
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .. import limits
from ..channel import Paths
from ..checks import Array, listing
from .header import Column, NamedTable
from .numbers import MISSING, Numbers, number
from .source import FileError, check_limit, check_paths, option
from .text import Table

USER = r"(?:user|ue|rx|receiver)s?(?:id|idx|index|name|no|number)?"
_UNIT = r"(?:in)?(?:(rad|deg)(?:s|ians?|rees?)?)?"
_PATTERNS = {
    "user": USER,
    "gain_re": r"(?:path)?gain(?:re|real)|(?:re|real)(?:gain)?",
    "gain_im": r"(?:path)?gain(?:im|imag|imaginary)|(?:im|imag|imaginary)(?:gain)?",
    "gain_db": r"(?:path)?(?:gain|power|magnitude)(?:in)?db",
    "gain": r"(?:path|complex)?gain",
    "phase": rf"(?:gain)?phase{_UNIT}",
    "theta": rf"(?:theta|thetat|zenith|zod){_UNIT}",
    "phi": rf"(?:phi|phit|azimuth|aod){_UNIT}",
    "transmitter": r"(?:tx|bs|transmitter)(?:id|idx|index)?",
}
_GAINS = (("gain_re", "gain_im"), ("gain_db", "phase"), ("gain",))
_SUMMARY = re.compile(r"(?i)((grand|sub) ?)?totals?:?|sum|mean|average")
_COLUMNS = (
    "a path table needs the columns user, gain_re and gain_im (or gain_db and phase_deg), "
    "theta_deg (from the zenith) and phi_deg, with _rad for radians"
)


def is_path_table(path: Path, encoding: str | None) -> bool:
    """Tell whether a text file is meant as a path table, even if a column is missing."""
    return len(NamedTable(path, encoding, _PATTERNS).roles - {"user", "transmitter"}) >= 2


def read_path_table(path: Path, angle_unit: str | None, encoding: str | None) -> Paths:
    """Read a path table; see :func:`~mamulticast.read_paths`."""
    table = NamedTable(path, encoding, _PATTERNS)
    columns = _columns(table)
    angles = {role: c for role, c in columns.items() if not role.startswith("gain")}
    units = _units(angles, angle_unit)
    labels, owner, values = _values(table, columns)
    for role, unit in units.items():
        values[role] = _radians(values[role].real, unit, columns[role], bounded=role != "phase")
    gain = _gain(values)

    names = user_names(labels)
    users = list(dict.fromkeys(names))
    if isinstance(users[0], int):
        users.sort()
    else:
        _check_names([str(user) for user in users], table.table)
    row_of = {name: row for row, name in enumerate(users)}
    rows = np.array([row_of[name] for name in names])[owner]
    return padded(users, rows, gain, values["theta"], values["phi"])


def user_names(labels: Sequence[str]) -> list[int | str]:
    """Return whole numbers if every label is one, even as ``3.0e+00``, and else the labels."""
    names: list[int | str] = []
    for label in labels:
        if label.isdecimal() and len(label) < 100:
            names.append(int(label))
        elif isinstance(value := number(label), float) and value.is_integer() and abs(value) < 1e15:
            names.append(int(value))
        else:
            return [unicodedata.normalize("NFC", label) for label in labels]
    return names


def _check_names(names: list[str], table: Table) -> None:
    """Look for one user under two names, which would split that user's paths."""
    seen: dict[str, str] = {}
    for name in names:
        if (twin := seen.setdefault("".join(name.casefold().split()), name)) != name:
            raise FileError(
                f"the users {twin!r} and {name!r} differ only in case or spaces; "
                "spell one user in one way, or tell two apart"
            )
    words = [name for name in names if not name.isdecimal()]
    if len(words) < len(names):
        warnings.warn(
            f"{table.path} numbers its users, but also has the user {listing(map(repr, words))}",
            stacklevel=4,
        )
    if table.guessed and (odd := [name for name in names if not name.isascii()]):
        warnings.warn(
            f"{table.path} is not Unicode, so names like {odd[0]!r} were read as Windows-1252; "
            f"if they look wrong, give {option('encoding')}",
            stacklevel=4,
        )


def check_label(label: str, line: int) -> None:
    """Refuse a user's name that marks a missing value, or a row of totals."""
    if MISSING.fullmatch(label) or _SUMMARY.fullmatch(label):
        raise FileError(f"line {line} has {label!r} as its user; delete the row or name the user")


def padded(users: Sequence[int | str], rows: Array, gain: Array, theta: Array, phi: Array) -> Paths:
    """Arrange P paths as (K, L) arrays; ``rows`` (P,) holds each one's place in ``users``."""
    counts = np.bincount(rows, minlength=len(users))
    shape = len(users), max(1, int(counts.max()))
    check_paths(*shape)
    order = np.argsort(rows, kind="stable")
    slots = np.arange(len(rows)) - np.repeat(np.cumsum(counts) - counts, counts)
    arrays = np.zeros(shape, complex), np.zeros(shape), np.zeros(shape)
    for target, values in zip(arrays, (gain, theta, phi), strict=True):
        target[rows[order], slots] = values[order]
    return Paths(*arrays, users)


def _columns(table: NamedTable) -> dict[str, Column]:
    """Return the columns that hold numbers, by role."""
    roles = table.roles - ({"gain"} if "phase" in table.roles else set())
    gain = max(_GAINS, key=lambda form: len(roles.intersection(form)) / len(form))
    if missing := [role for role in ("user", *gain, "theta", "phi") if role not in roles]:
        titles = listing(repr(title[:30]) for title in table.header.cells)
        raise FileError(
            f"found no column {listing(missing)} in line {table.header.line}, which has {titles}; "
            + _COLUMNS
        )
    return {role: table.column(role) for role in (*gain, "theta", "phi")}


def _units(angles: dict[str, Column], given: str | None) -> dict[str, str]:
    unmarked = [repr(column.title) for column in angles.values() if not column.unit]
    if unmarked and not given:
        raise FileError(
            f"the header does not say whether {listing(unmarked)} is in degrees or radians; "
            f"give {option('angle_unit')} as deg or rad, or end each title with _deg or _rad"
        )
    for column in angles.values():
        if given and not unmarked and column.unit != given:
            raise FileError(
                f"{option('angle_unit')} is {given} but the header says {column.title!r}; "
                "leave the option out or mend the header"
            )
    return {role: str(column.unit or given) for role, column in angles.items()}


def _values(
    table: NamedTable, columns: dict[str, Column]
) -> tuple[list[str], Array, dict[str, Array]]:
    """Return the distinct labels, each row's place among them, and each column's values."""
    user, places = table.column("user").place, [column.place for column in columns.values()]
    titles = [repr(column.title) for column in columns.values()]
    sender = table.column("transmitter").place if "transmitter" in table.roles else None
    numbers, senders = Numbers(table.table.delimiter), set()
    labels: dict[str, int] = {}
    owner, flat, imaginary = array("q"), array("d"), array("d")
    written_complex = False
    for line, row, _ in table.rows():
        if not row[user]:
            raise FileError(f"line {line} names no user; fill in the user on every row")
        if sender is not None and row[sender] and row[sender] not in senders:
            senders.add(row[sender])
            if len(senders) > 1:
                raise FileError(f"line {line} has a second transmitter; keep the rows of one")
        if row[user] not in labels:
            check_label(row[user], line)
            labels[row[user]] = len(labels)
            check_limit(len(labels), limits.PATH_USERS, "users")
        owner.append(labels[row[user]])
        cells = [row[place] for place in places]
        if not any(cells) or ("gain_db" in columns and _minus_infinity(cells[0])):
            # A user out of coverage, or a path of no strength.
            values = [-np.inf if "gain_db" in columns else 0.0] + [0.0] * (len(cells) - 1)
        elif "gain" in columns:
            values = numbers.read(line, cells[:1], titles, real=False)
            values += numbers.read(line, cells[1:], titles[1:])
            written_complex |= isinstance(values[0], complex)
        else:
            values = numbers.read(line, cells, titles)
        imaginary.append(values[0].imag)
        flat.extend([values[0].real, *values[1:]])
    numbers.finish()
    if not owner:
        raise FileError("there are no paths under the header")
    found = dict(zip(columns, np.array(flat).reshape(len(owner), -1).T, strict=True))
    if "gain" in columns:
        if not written_complex:
            raise FileError(f"{titles[0]} has no complex number and may be in dB; {_COLUMNS}")
        found["gain_re"], found["gain_im"] = found["gain"], np.array(imaginary)
    return list(labels), np.array(owner), found


def _minus_infinity(cell: str) -> bool:
    return not cell[-1:].isdigit() and number(cell) == -np.inf


def _radians(angles: Array, unit: str, column: Column, bounded: bool) -> Array:
    if unit == "deg":
        return np.deg2rad(angles)
    if bounded and (most := np.abs(angles).max()) > 2 * np.pi + 0.02:
        raise FileError(
            f"{column.title!r} is said to be in radians but reaches {most:g}, over a full turn; "
            "if it is in degrees, end its title with _deg"
        )
    return angles


def _gain(values: dict[str, Array]) -> Array:
    if "gain_db" not in values:
        return values["gain_re"] + 1j * values["gain_im"]
    level = values["gain_db"]
    real = level[np.isfinite(level)]
    if real.size and (real.min() > 30 or real.max() > 600):
        raise FileError(
            f"the gains reach +{real.max():g} dB, which looks like a loss; "
            "a path that loses 90 dB has a gain_db of -90"
        )
    return 10 ** (level / 20) * np.exp(1j * values["phase"])
