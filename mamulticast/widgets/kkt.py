"""Turn two users' channels through the three regimes of the KKT conditions."""

import numpy as np
from matplotlib.axes import Axes

from ..beamforming.two_user import two_user_beam, two_user_multipliers
from ..checks import Array
from ..plots.look import BLUE, GREY, INK, RED
from ..problem import snr_of
from .base import Control, Explorer, Picture, State, signed

ANGLES_DEG, RATIOS_DB = range(0, 91, 10), range(-6, 7)


def channels(state: State) -> Array:
    """Return (2, 2) real normalised channels, the first of unit length."""
    angle, length = np.radians(ANGLES_DEG[state[0]]), 10 ** (RATIOS_DB[state[1]] / 20)
    return np.array([[1, 0], [length * np.cos(angle), length * np.sin(angle)]])


def _plane(ax: Axes) -> None:
    turn = np.linspace(0, np.pi / 2)
    ax.plot(np.cos(turn), np.sin(turn), ":", color=GREY, linewidth=1)
    ax.set(xlim=(-0.35, 2.35), ylim=(-0.35, 2.35), aspect="equal", title="Channels and best beam")
    ax.set(xlabel="Amplitude at antenna 1", ylabel="Amplitude at antenna 2")
    ax.set(xticks=(0, 1, 2), yticks=(0, 1, 2))


def _vectors(ax: Axes, state: State) -> None:
    h = channels(state)
    beam = two_user_beam(h).real
    ax.plot(*np.outer(beam, [0, 2.1]), color=INK, linewidth=0.9, zorder=1)
    ax.annotate(r"$\mathbf{w}$", tuple(2.2 * beam), ha="center", va="center")
    for k, colour in enumerate((BLUE, RED)):
        foot = beam * (h[k] @ beam)
        ax.plot(*np.transpose([h[k], foot]), "--", color=colour, linewidth=1)
        ax.plot(*foot, "o", color=colour, markersize=7 - 3.5 * k, zorder=4)
        ax.arrow(0, 0, *h[k], color=colour, width=0.014, head_width=0.08, length_includes_head=True)
        # Each name sits on the side of its arrow that faces away from the other.
        away = np.array([-h[k, 1], h[k, 0]]) / np.linalg.norm(h[k]) * (0.19 if k else -0.21)
        label = rf"$\hat{{\mathbf{{h}}}}_{k + 1}$"
        ax.annotate(label, 0.92 * h[k] + away, color=colour, ha="center", va="center")


def _regimes(ax: Axes) -> None:
    angle = np.linspace(0, 75, 151)
    edge = -20 * np.log10(np.cos(np.radians(angle)))
    ax.fill_between(angle, edge, 12, facecolor="#cfe6f5", edgecolor=BLUE)
    ax.fill_between(angle, -edge, -12, facecolor="#f9dcc4", edgecolor=RED)
    ax.text(3, 4.5, "Only user 1\nbinds", va="center")
    ax.text(3, -4.5, "Only user 2\nbinds", va="center")
    ax.text(65, 0.5, "Both bind", ha="center", va="center")
    ax.set(xlim=(-4, 94), ylim=(-6.6, 6.6), xticks=(0, 30, 60, 90), title="The three regimes")
    ax.set(xlabel="Angle between channels (degrees)", ylabel="Gain of user 2 over user 1 (dB)")
    ax.grid(False)


def _marker(ax: Axes, state: State) -> None:
    place = ANGLES_DEG[state[0]], RATIOS_DB[state[1]]
    ax.plot(*place, "o", color=INK, markersize=10, markeredgecolor="white")


def _describe(state: State) -> str:
    h = channels(state)
    mu, snr = two_user_multipliers(h), snr_of(h, two_user_beam(h))
    if mu.min() > 0:
        regime = "Both users bind: the beam lies between the channels."
    elif np.isclose(*snr):
        regime = "The channels coincide, so one matched beam serves both users."
    else:
        regime = f"Only user {mu.argmax() + 1} binds: the beam is matched to that user."
    return (
        f"{regime} The multipliers are μ₁ = {mu[0]:.2f} and μ₂ = {mu[1]:.2f}, "
        f"and the linear SNRs {snr[0]:.2f} and {snr[1]:.2f}."
    )


def make() -> Explorer:
    """Return the explorer; a state is the angle between the channels and their ratio of gains."""
    return Explorer(
        [
            Control("Angle (degrees)", [str(angle) for angle in ANGLES_DEG], 6),
            Control("User 2's gain (dB)", [signed(ratio, 0) for ratio in RATIOS_DB], 8),
        ],
        [
            Picture("Two channels as arrows, each projected on the best beam", _plane, _vectors),
            Picture("The three regimes by angle and gain, with a dot for now", _regimes, _marker),
        ],
        _describe,
    )
