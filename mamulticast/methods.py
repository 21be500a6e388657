"""``solve``, and the one table of method names."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .checks import Seed, generator, listing
from .placement.ao import ao
from .placement.arc import arc
from .placement.bab import bab
from .placement.exhaustive import exhaustive
from .placement.greedy import greedy
from .placement.optimal import optimal
from .placement.sdr import sdr
from .placement.sparse_sdr import sparse_sdr
from .placement.swap import swap
from .problem import Problem, Solution

METHODS: dict[str, Callable[..., Solution]] = {
    "optimal": optimal,
    "swap": swap,
    "ao": ao,
    "exhaustive": exhaustive,
    "greedy": greedy,
    "bab": bab,
    "arc": arc,
    "sdr": sdr,
    "sparse-sdr": sparse_sdr,
}


def options_of(method: str) -> list[str]:
    """Return the names of the options that a method takes, ``seed`` included."""
    if not isinstance(method, str) or method not in METHODS:
        raise ValueError(f"unknown method {method!r}; the methods are {listing(METHODS)}")
    return list(inspect.signature(METHODS[method]).parameters)[1:]


def check_options(method: str, options: Iterable[str]) -> None:
    """Raise ValueError unless the method exists and takes all the named options."""
    known = options_of(method)
    if unknown := [name for name in options if name not in known]:
        raise ValueError(f"{method!r} has no option {listing(unknown)}; it takes {listing(known)}")


def solve(problem: Problem, method: str = "optimal", *, seed: Seed = 0, **options: Any) -> Solution:
    """Solve :eq:`design-problem` with a named method.

    A user whose channel is zero everywhere holds the rate at 0, and a warning names the row.

    Args:
        problem: The problem.
        method: ``"optimal"``, ``"swap"``, ``"ao"``, ``"exhaustive"``, ``"sparse-sdr"``; for a
            fixed array also ``"sdr"``; for two users also ``"greedy"``, ``"bab"`` and ``"arc"``.
        seed: Fixes the method's random choices.
        **options: The method's own options.

    Raises:
        ValueError: The method or an option is unknown, or the method does not fit the problem.
    """
    if not isinstance(problem, Problem):
        raise ValueError(f"solve needs a Problem(channels, antennas), not {type(problem).__name__}")
    check_options(method, options)
    if (silent := np.flatnonzero(~problem.channels.any(axis=1))).size:
        warnings.warn(
            f"the user in row {listing(silent)} of channels is out of coverage (a zero channel), "
            "so every design has rate 0; leave that row out to serve the others",
            stacklevel=2,
        )
    return METHODS[method](problem, seed=generator(seed), **options)
