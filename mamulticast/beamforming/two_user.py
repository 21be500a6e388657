"""The optimal beam for two users, in closed form."""

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array


def two_user_snr(alpha_1: ArrayLike, alpha_2: ArrayLike, alpha_12: ArrayLike) -> Array:
    """Return the best possible worst SNR (linear) of two users, :eq:`two-user-snr`.

    The arguments broadcast, so one call can score many placements.

    Args:
        alpha_1: Squared norm of the first normalised channel.
        alpha_2: Squared norm of the second.
        alpha_12: Their complex inner product, or its modulus.
    """
    overlap = np.abs(alpha_12)
    weaker = np.minimum(alpha_1, alpha_2)
    low, high = weaker - overlap, np.maximum(alpha_1, alpha_2) - overlap
    # The paper's quotient, arranged so that nearly parallel channels do not cancel to 0/0.
    both = low > 0
    return np.where(both, overlap + low * (high / np.where(both, low + high, 1)), weaker)


def two_user_multipliers(h: Array) -> Array:
    """Return the (2,) KKT multipliers for normalised channels (2, N), :eq:`two-user-multipliers`.

    They sum to 1. A zero marks a user whom the other's matched beam already serves well enough.
    """
    alpha = np.sum(np.abs(h) ** 2, axis=1)
    excess = alpha - abs(np.vdot(h[0], h[1]))
    if excess.min() <= 0:
        return np.eye(2)[alpha.argmin()]
    return excess[::-1] / excess.sum()


def two_user_beam(h: Array) -> Array:
    """Return the optimal (N,) unit beam for normalised channels (2, N), :eq:`two-user-beam`.

    If a channel is zero every beam has rate 0, and the beam serves the other user.
    """
    if h.any(axis=1).all():
        mu = two_user_multipliers(h)
        # Orthogonal channels have no angle; any will do, and NumPy gives 0.
        beam = mu[0] * h[0] + mu[1] * np.exp(-1j * np.angle(np.vdot(h[0], h[1]))) * h[1]
    else:
        beam = h.sum(axis=0) if h.any() else np.ones(h.shape[1], complex)
    return beam / np.linalg.norm(beam)
