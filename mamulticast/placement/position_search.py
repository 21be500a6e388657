"""Move one antenna at a time with the weights held: the paper's Algorithm 2."""

import numpy as np

from ..checks import Array
from ..problem import Problem, snr_of
from .common import TIE, first_best


def move_scores(problem: Problem, indices: Array, beam: Array, antenna: int) -> Array:
    """Score every position for one antenna that keeps its weight, :eq:`position-step`.

    Args:
        problem: The problem.
        indices: (N,) present positions.
        beam: (N,) unit beam, in the same order.
        antenna: Which of the N antennas moves.

    Returns:
        (M,) worst linear SNR with the antenna at each position; −inf where it cannot go.
    """
    h = problem.normalised
    stays = np.arange(len(indices)) != antenna
    rest = h[:, indices[stays]] @ beam[stays].conj()
    scores = np.abs(rest[:, None] + h * beam[antenna].conj()).min(axis=0) ** 2
    return np.where(problem.blocked(indices[stays]).any(axis=0), -np.inf, scores)


def position_search(
    problem: Problem, indices: Array, beam: Array, *, tolerance: float = 1e-4
) -> Array:
    """Sweep :eq:`position-step` over the antennas until the worst SNR stops rising.

    Args:
        problem: The problem.
        indices: (N,) positions to start from.
        beam: (N,) unit beam, in the same order; it is not changed.
        tolerance: Stop when a sweep raises the worst SNR by less than this fraction.

    Returns:
        (N,) new positions, antenna by antenna.
    """
    indices = np.array(indices)
    snr = snr_of(problem.normalised[:, indices], beam).min()
    while True:
        before = snr
        for antenna in range(len(indices)):
            scores = move_scores(problem, indices, beam, antenna)
            best = first_best(scores)
            if scores[best] > snr * (1 + TIE):
                indices[antenna], snr = best, scores[best]
        if snr <= before * (1 + tolerance):
            return indices
