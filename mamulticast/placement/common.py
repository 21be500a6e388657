"""What several placement methods share: refusals, and ties broken alike on every processor."""

import numpy as np

from ..checks import Array
from ..problem import Problem

#: Scores closer than this fraction are tied, and the lower index wins.
TIE = 1e-10


def first_best(scores: Array) -> int:
    """Return the first index whose score ties with the largest, which must not be negative."""
    return int(np.argmax(scores >= scores.max() * (1 - TIE)))


def refuse_spacing(problem: Problem, method: str) -> None:
    """Raise ValueError if the problem has a spacing rule that ``method`` would have to honour."""
    if problem.spaced:
        raise ValueError(
            f"{method!r} cannot honour min_spacing; use 'optimal', 'swap', 'ao' or 'exhaustive'"
        )


def require_two_users(problem: Problem, method: str) -> None:
    """Raise ValueError unless the problem has two users."""
    if problem.users != 2:
        raise ValueError(
            f"{method!r} needs exactly two users, not {problem.users}; "
            "use 'optimal', 'swap' or 'ao'"
        )
