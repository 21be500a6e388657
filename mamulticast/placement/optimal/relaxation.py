"""Find multipliers that make a region's bound low. Errors here cost time, never validity."""

from typing import NamedTuple

import numpy as np

from ...checks import Array
from .regions import Regions

_STEPS = 10
_SHARE_STEP = 0.4  # above about 1 the shares and multipliers chase each other


class Relaxed(NamedTuple):
    """The relaxation's answer for B regions.

    Attributes:
        regions: The regions, with new ``mix`` and ``share``.
        beams: (B, M) the weight that each position would get.
        phases: (B, K) the phase that each user receives, in radians.
        phase_gain: (B, K) the bound's likely relative fall if that user's interval is split.
    """

    regions: Regions
    beams: Array
    phases: Array
    phase_gain: Array


def _sum(values: Array) -> Array:
    """Sum each row, as a (B, 1) column; a product does short rows faster than ``sum``."""
    return values @ np.ones((values.shape[1], 1), np.float32)


def _into_cone(x: Array, y: Array, cos: Array, sin: Array) -> Array:
    """Project x + jy onto the multipliers whose guarantee, x cos δ − |y| sin δ, is not negative."""
    outside = np.maximum(y * sin - x * cos, 0)
    y = y - outside * sin
    return np.where(y > 0, x + outside * cos + 1j * y, np.maximum(x, 0))


def relax(h: Array, antennas: int, regions: Regions) -> Relaxed:
    """Approach the saddle point of :eq:`region-relaxation` from where the parents left off.

    Each step moves the shares towards the positions of highest value, and then the multipliers
    towards the users who receive too little.

    Args:
        h: (K, M) single-precision channels, scaled so that the SNR to beat is near 1.
        antennas: Number of antennas, N.
        regions: The B regions.
    """
    confined = regions.half < np.pi
    cos, sin = ((f(regions.half) * confined).astype(np.float32) for f in (np.cos, np.sin))
    turn = np.exp(1j * regions.centre).astype(np.complex64)
    low = regions.chosen.astype(np.float32)
    high = low + regions.free
    back, gains = h.conj().T.copy(), (np.abs(h) ** 2).T.copy()
    mix, share = regions.mix, regions.share
    beams = (mix * turn) @ h
    price = np.full((len(mix), 1), _SHARE_STEP, np.float32)
    for step in range(_STEPS):
        value = np.abs(beams) ** 2
        wish = share + np.minimum(
            value * (_SHARE_STEP * antennas / (_sum(value * share) + 1e-9)), 2
        )
        for _ in range(1 if step else 5):  # Newton steps on the price at which shares sum to N
            share = np.minimum(np.maximum(wish - price, low), high)
            partial = _sum(((share > low) & (share < high)).astype(np.float32))
            price += np.clip((_sum(share) - antennas) / (partial + 1), -0.5, 0.5)
        share = np.minimum(np.maximum(wish - price, low), high)

        received = ((beams * share) @ back) * turn.conj()
        reach = 1 / np.maximum(share @ gains, 0.5)  # a user whom the shares miss pulls gently
        pulled = mix + (cos - received) * reach
        new = _into_cone(pulled.real, np.abs(pulled.imag) - sin * reach, cos, sin) * confined
        new.imag = np.copysign(new.imag, pulled.imag)
        move = new - mix
        change = (move * turn) @ h
        slope = (move.conj() * (cos - received)).real - sin * (abs(new.imag) - abs(mix.imag))
        length = np.clip(_sum(slope) / (_sum(np.abs(change) ** 2 * share) + 1e-20), 0, 1)
        mix = mix + length * move
        beams += length * change

    received = (beams * share) @ back
    missing = np.maximum(1 - np.abs(received), 0)
    curable = np.minimum(missing, 1 - np.cos(regions.half))
    power = _sum(np.abs(beams) ** 2 * share) + 1e-9
    gain = curable * np.minimum((missing * reach + 2 * np.abs(mix)) / power, 2)
    return Relaxed(regions._replace(mix=mix, share=share), beams, np.angle(received), gain)
