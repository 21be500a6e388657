"""Swap one antenna for a free position and refit the beam, from many starts at once."""

from collections.abc import Iterator

import numpy as np

from ..beamforming.phase_ascent import phase_ascent, rough_ascent
from ..checks import Array, Seed, generator, whole
from ..problem import Problem, Solution, solution
from .common import Incumbent, channels_at

_PHASES = 6  # tried for the moved antenna's weight
_LEAVERS = 8  # antennas with the smallest weights, which may move
_JOINERS = 64  # most promising positions, which they may move to
_USERS = 64  # worst-served users, who judge a move before its refit
_REFITS = 8  # best-scored moves, whose beams are refitted
_GAIN = 1e-3  # least relative rise in SNR for which a move is kept
_POLISHED = 3  # best final placements, whose beams are refined fully
_ENTRIES = 2**21  # size of the largest array, which limits the starts that run together


def _smallest(values: Array, count: int) -> Array:
    """Return the columns of each row's ``count`` smallest values, ties going to the lower index."""
    return np.argsort(values.astype(np.float32), axis=1, kind="stable")[:, :count]


def _best_moves(problem: Problem, indices: Array, beams: Array, mix: Array) -> tuple[Array, Array]:
    """Return the (B, T, N) placements and beams of each start's T most promising swaps."""
    h, n, start = problem.normalised, problem.antennas, np.arange(len(indices))[:, None]
    # How many antennas rule out each position; one that only its own leaver rules out is free.
    crowd = sum(problem.blocked(column).astype(np.int32) for column in indices.T)
    promise = np.abs(mix @ h)
    joiners = _smallest(
        -np.where(crowd > 1, -1, promise / promise.max(initial=1e-300)), _JOINERS + n
    )
    leavers = _smallest(np.abs(beams), _LEAVERS)
    parts = channels_at(problem, indices).conj() * beams[:, None]
    users = _smallest(np.abs(parts.sum(axis=2)), _USERS)
    parts = parts[start, users]

    # The moved antenna gets an equal share of the power, and the others share the rest.
    rest = parts.sum(axis=2, keepdims=True) - np.take_along_axis(parts, leavers[:, None], axis=2)
    rest *= np.sqrt((1 - 1 / n) / np.maximum(1 - np.abs(beams[start, leavers]) ** 2, 1e-9))[:, None]
    trials = np.exp(2j * np.pi * np.arange(_PHASES) / _PHASES) / np.sqrt(n)
    added = h[users[..., None], joiners[:, None]].conj()[:, :, None] * trials[:, None]
    rest, added = rest.astype(np.complex64), added.astype(np.complex64)
    scores = np.abs(rest[:, :, None, :, None] + added[:, :, :, None, :]).min(axis=1)

    own = problem.clash(indices[start, leavers][..., None], joiners[:, None])
    allowed = np.take_along_axis(np.asarray(crowd), joiners, axis=1)[:, None] == own
    allowed &= indices[start, leavers][..., None] != joiners[:, None]
    ranked = np.where(allowed, -scores.max(axis=1), np.inf).reshape(len(indices), -1)
    top = _smallest(ranked, _REFITS)
    row, column = np.divmod(top, joiners.shape[1])
    moved, trial = leavers[start, row], np.arange(top.shape[1])
    new_indices = np.repeat(indices[:, None], top.shape[1], axis=1)
    new_beams = np.repeat(beams[:, None], top.shape[1], axis=1)
    new_indices[start, trial, moved] = np.where(
        allowed[start, row, column], joiners[start, column], indices[start, moved]
    )
    new_beams[start, trial, moved] = trials[scores[start, :, row, column].argmax(axis=-1)]
    return new_indices, new_beams


def swap_rounds(
    problem: Problem, best: Incumbent, rng: np.random.Generator, starts: int
) -> Iterator[None]:
    """Run the swap search, offering its designs to ``best`` and yielding after each round."""
    n, k, m = problem.antennas, problem.users, problem.candidates
    scoring = min(k, _USERS) * _PHASES * min(n, _LEAVERS) * min(m, _JOINERS + n)
    together = max(1, _ENTRIES // max(scoring, _REFITS * n * max(k, n), k * m // 16))
    steps = 12 + min(n, k)
    for first in range(0, starts, together):
        count = min(together, starts - first)
        indices = np.array([problem.first_fit(rng.permutation(m)) for _ in range(count)])
        beams = rng.normal(size=(count, n, 2)) @ np.array([1, 1j]) / np.sqrt(2 * n)
        beams, snr, mix = rough_ascent(channels_at(problem, indices), beams, steps)
        live = np.arange(count if m > n else 0)
        while len(live):
            leader = snr.argmax()
            best.offer(indices[leader], beams[leader], snr[leader])
            yield
            tried, tried_beams = _best_moves(problem, indices[live], beams[live], mix[live])
            tried, tried_beams = tried.reshape(-1, n), tried_beams.reshape(-1, n)
            new_beams, new_snr, new_mix = rough_ascent(
                channels_at(problem, tried), tried_beams, steps
            )
            by_start = new_snr.reshape(len(live), -1)
            pick = np.arange(len(live)) * by_start.shape[1] + by_start.argmax(axis=1)
            gained = new_snr[pick] > snr[live] * (1 + _GAIN)
            live, pick = live[gained], pick[gained]
            indices[live], beams[live] = tried[pick], new_beams[pick]
            snr[live], mix[live] = new_snr[pick], new_mix[pick]
        # Starts that reached the same design have the same SNR: polish one of each.
        _, distinct = np.unique(-np.log(snr + 1e-300).round(3), return_index=True)
        for start in distinct[:_POLISHED]:
            h = problem.normalised[:, indices[start]]
            best.offer(indices[start], *phase_ascent(h, beams[start]))
            yield


def swap(problem: Problem, *, seed: Seed = 0, starts: int = 16) -> Solution:
    """Find a design close to the optimum fast, without proof, by :eq:`swap-score`.

    Args:
        problem: Any problem.
        seed: Fixes the random starts.
        starts: Number of random starts.
    """
    best = Incumbent(problem)
    for _ in swap_rounds(problem, best, generator(seed), whole("starts", starts)):
        pass
    return solution(problem, best.indices, best.beam, snr_history=best.history)
