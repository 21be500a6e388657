"""``read_paths``: each user's paths from a table or a DeepMIMO scenario."""

from ..channel import Paths
from .deepmimo import is_deepmimo, read_deepmimo
from .path_table import read_path_table
from .source import File, FileError, kind_of, reading, refuse_options


def read_paths(
    source: File,
    *,
    angle_unit: str | None = None,
    encoding: str | None = None,
    link: str | None = None,
    carrier_phase: str | None = None,
) -> Paths:
    """Read paths from a CSV or TSV table, a DeepMIMO folder, or a DeepMIMO v3 file.

    A user with no path is kept, and is listed in the result's ``uncovered``.

    Args:
        source: The file or folder. A table has one row a path, with the columns ``user``,
            ``gain_re``, ``gain_im``, ``theta_rad`` and ``phi_rad``. Gains may instead be
            ``gain_db`` and ``phase_rad``, and any ``_rad`` may be ``_deg``.
        angle_unit: ``"deg"`` or ``"rad"``, for a table's angles whose titles give no unit.
        encoding: A table's code page, if it is not Unicode.
        link: The transmitter and receivers to take from a DeepMIMO folder that has several,
            as in its files' names: ``"t001_tx000_r000"`` for v4, ``"BS1"`` for v3.
        carrier_phase: For a DeepMIMO v4 scenario traced with Sionna, whose phases lack
            exp(−j2πfτ). ``"stored"`` gives DeepMIMO's channels, and ``"add"`` Sionna's.
            The default is ``"stored"``, with a warning.

    Raises:
        ValueError: The source is missing, damaged, ambiguous or too large.
    """
    if angle_unit not in (None, "deg", "rad"):
        raise ValueError(f"angle_unit must be 'deg' or 'rad', not {angle_unit!r}")
    if carrier_phase not in (None, "stored", "add"):
        raise ValueError(f"carrier_phase must be 'stored' or 'add', not {carrier_phase!r}")
    with reading(source) as path:
        if is_deepmimo(path):
            refuse_options("DeepMIMO", angle_unit=angle_unit, encoding=encoding)
            return read_deepmimo(path, link, carrier_phase)
        if kind_of(path) != "text":
            raise FileError("it is neither a table nor DeepMIMO's; for a matrix use read_channels")
        refuse_options("a path table", link=link, carrier_phase=carrier_phase)
        return read_path_table(path, angle_unit, encoding)
