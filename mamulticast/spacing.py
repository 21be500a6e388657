"""The rule that antennas keep a least distance apart."""

from collections.abc import Iterable

import numpy as np

from .checks import Array

#: Distances this little short of the rule still meet it, so 5 × 0.1 counts as 0.5.
SLACK = 1 - 1e-9
_PACKING_SECONDS = 10
_PACKING_PAIRS = 2_000_000


def too_close(a: Array, b: Array, distance: float) -> Array:
    """Tell, with broadcasting, which points of ``a`` (..., 2) are too close to those of ``b``."""
    return np.hypot(a[..., 0] - b[..., 0], a[..., 1] - b[..., 1]) < distance * SLACK


def binds(positions: Array, distance: float) -> bool:
    """Tell whether any two of ``positions`` are closer than ``distance``."""
    from scipy.spatial import KDTree

    nearest, _ = KDTree(positions).query(positions, k=2)
    return bool(nearest[:, 1].min() < distance * SLACK)


def first_fit(positions: Array, order: Iterable[int], count: int, distance: float) -> Array | None:
    """Take positions in ``order`` while they fit; None if fewer than ``count`` do."""
    blocked = np.zeros(len(positions), bool)
    taken = []
    for index in order:
        if not blocked[index]:
            taken.append(index)
            if len(taken) == count:
                return np.array(taken)
            blocked |= too_close(positions[index], positions, distance)
    return None


def packing(positions: Array, count: int, distance: float) -> Array:
    """Return the indices of ``count`` positions that meet the rule, or raise ValueError."""
    mend = "use fewer antennas, a smaller min_spacing or a larger panel"
    task = f"{count} antennas on these positions with a min_spacing of {distance:g} wavelengths"
    impossible = ValueError(f"it is impossible to place {task}; {mend}")
    # Oler's inequality limits how many points a unit apart fit in a convex region.
    width, height = np.ptp(positions, axis=0) / (distance * SLACK)
    if count > 2 / np.sqrt(3) * width * height + width + height + 1:
        raise impossible
    for keys in (positions.T, positions.T[::-1]):
        if (found := first_fit(positions, np.lexsort(keys), count, distance)) is not None:
            return found

    from scipy.optimize import LinearConstraint, milp
    from scipy.sparse import coo_array
    from scipy.spatial import KDTree

    tree = KDTree(positions)
    if tree.count_neighbors(tree, distance * SLACK) <= 2 * _PACKING_PAIRS:
        pairs = tree.query_pairs(distance * SLACK, output_type="ndarray")
        rows = np.repeat(np.arange(len(pairs)), 2)
        apart = coo_array((np.ones(len(rows)), (rows, pairs.ravel())), (len(pairs), len(positions)))
        ones = np.ones(len(positions))
        result = milp(
            np.zeros(len(positions)),
            integrality=ones,
            bounds=(0, 1),
            constraints=[LinearConstraint(apart, ub=1), LinearConstraint(ones, count, count)],
            options={"time_limit": _PACKING_SECONDS},
        )
        if result.x is not None:
            return np.flatnonzero(result.x > 0.5)
        if result.status == 2:
            raise impossible
    raise ValueError(f"found no way to place {task}, and it may be impossible; {mend}")
