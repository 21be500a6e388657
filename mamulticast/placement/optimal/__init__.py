"""The proven optimum for any number of users."""

from collections.abc import Callable
from math import inf
from time import monotonic
from typing import NamedTuple

from ...checks import Seed, generator, positive
from ...problem import Problem, Solution, rate_of, solution
from ..common import check_tolerance
from .search import Search

_REPORT_SECONDS = 0.1


class Progress(NamedTuple):
    """The state of a running search.

    Attributes:
        rate: The best design's rate so far, in bit/s/Hz.
        upper_bound: A rate that no design can beat.
        nodes: Nodes scored so far.
        seconds: Time since the start.
    """

    rate: float
    upper_bound: float
    nodes: int
    seconds: float


def optimal(
    problem: Problem,
    *,
    seed: Seed = 0,
    tolerance: float = 1e-4,
    time_limit: float | None = 60,
    progress: Callable[[Progress], bool | None] | None = None,
) -> Solution:
    """Find the best placement and beam, and prove it with :eq:`bound-region`.

    If it is stopped early, the solution has the best design so far and a bound that still
    holds; ``proved`` is then False and ``gap`` says how much a better design could add.

    Args:
        problem: Any problem.
        seed: Fixes the starts of the swap search that gives the first design.
        tolerance: The proof's relative accuracy on the worst SNR, from 1e-8 to 1.
        time_limit: Seconds after which to stop, or None for no limit.
        progress: Called about ten times a second with the search's :class:`Progress`.
            Return True to stop the search.
    """
    check_tolerance(tolerance)
    limit = inf if time_limit in (None, inf) else positive("time_limit", time_limit)
    if progress is not None and not callable(progress):
        raise ValueError(f"progress must be a function such as print, or None, not {progress!r}")
    start, due = monotonic(), 0.0
    search = Search(problem, tolerance, generator(seed))
    for _ in search.steps():
        seconds = monotonic() - start
        if seconds > limit or search.finished:
            break
        if progress is not None and seconds >= due:
            due = seconds + _REPORT_SECONDS
            rate, bound = rate_of([search.best.snr, search.bound]).tolist()
            if progress(Progress(rate, bound, search.nodes, seconds)) is True:
                break
    return solution(
        problem,
        search.best.indices,
        search.best.beam,
        snr_bound=search.bound,
        snr_history=search.best.history,
        proved=search.finished,
        nodes=search.nodes,
    )
