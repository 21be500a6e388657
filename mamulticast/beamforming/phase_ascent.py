"""Fast local beams: one placement to high accuracy, or many at once roughly."""

import numpy as np

from ..checks import Array
from ..problem import snr_of
from .least_distance import least_distance, unit_rows

#: ADMM's penalty. Below about 2 the weakest user's phase can oscillate.
_PENALTY = 3
_MOST_STEPS = 200
#: Huge problems get fewer steps, so that one ascent cannot hold a search far past its time limit.
_WORK = 2e8


def phase_ascent(h: Array, beam: Array, *, tolerance: float = 1e-6) -> tuple[Array, float]:
    """Freeze each user's phase, solve :eq:`least-distance`, and repeat.

    Args:
        h: (K, N) normalised channels.
        beam: (N,) unit beam to start from.
        tolerance: Stop when a step raises the worst SNR by less than this fraction.

    Returns:
        A (N,) unit beam and its worst linear SNR, which is at least the start's.
    """
    rows, levels, _ = unit_rows(h)
    received = h.conj() @ beam
    snr = float(snr_of(h, beam).min())
    for _ in range(int(np.clip(_WORK / (h.size * min(h.shape)), 1, _MOST_STEPS))):
        step, _ = least_distance(rows * np.exp(1j * np.angle(received))[:, None], levels)
        size = np.vdot(step, step).real
        received = h.conj() @ step
        before, reached = snr, np.abs(received).min() ** 2 / size if size > 0 else 0
        if reached > before:
            beam, snr = step / np.sqrt(size), float(reached)
        if reached <= before * (1 + tolerance):
            break
    return beam, snr


def ascent_weights(h: Array, beam: Array) -> Array:
    """Return the (K,) KKT multipliers of a stationary (N,) beam; they sum to 1."""
    rows, levels, _ = unit_rows(h)
    _, multipliers = least_distance(rows * np.exp(1j * np.angle(h.conj() @ beam))[:, None], levels)
    weights = multipliers * levels + 1e-300
    return weights / weights.sum()


def rough_ascent(h: Array, beams: Array, steps: int = 12) -> tuple[Array, Array, Array]:
    """Improve many beams together, by ADMM on the least power that serves every user.

    Args:
        h: (B, K, N) normalised channels of B placements.
        beams: (B, N) beams to start from.
        steps: Number of iterations.

    Returns:
        (B, N) unit beams; their (B,) worst linear SNRs, which may be below the start's; and
        (B, K) complex multipliers, which mix the channels into nearly those beams.
    """
    rows, levels, _ = unit_rows(h)
    receive, send = rows.conj(), rows.transpose(0, 2, 1)
    if h.shape[1] < h.shape[2]:  # the same matrix either way, from the smaller inverse
        fit = send @ np.linalg.inv(receive @ send + np.eye(h.shape[1]) / _PENALTY)
    else:
        fit = np.linalg.inv(send @ receive + np.eye(h.shape[2]) / _PENALTY) @ send
    levels = levels[..., None]
    received = receive @ beams[..., None]
    shortfall = np.zeros_like(received)
    for _ in range(steps):
        wanted = received - shortfall
        shortfall = wanted * np.maximum(levels / (np.abs(wanted) + 1e-100) - 1, 0)
        beams = fit @ (wanted + 2 * shortfall)
        received = receive @ beams
    beams = beams[..., 0] + 1e-100
    beams /= np.linalg.norm(beams, axis=1, keepdims=True)
    snr = np.abs(h.conj() @ beams[..., None]).min(axis=(1, 2)) ** 2
    return beams, snr, (shortfall * levels)[..., 0]
