"""Move one antenna over the panel and watch each user's SNR."""

import numpy as np
from matplotlib.axes import Axes

from ..checks import Array
from ..plots.look import GREY, RED, SKY
from ..plots.maps import decibels, pixels, shade
from ..problem import Problem
from ..scenario import Scenario
from .base import Control, Explorer, Part, Picture, State, signed

SCENARIO, SEED = Scenario(users=3, antennas=1), 8
STOPS = np.linspace(-1, 1, 17)
_EDGES = (-1.1, 1.1, -1.1, 1.1)


def _antenna(ax: Axes, x: float, y: float) -> None:
    ax.plot(x, y, "s", color=RED, markersize=11, markeredgecolor="white", markeredgewidth=1.5)


def _bar(ax: Axes, user: int, level: float, worst: bool) -> None:
    ends, colour = [ax.get_ylim()[0], level], RED if worst else SKY
    ax.plot([user, user], ends, color=colour, linewidth=34, solid_capstyle="butt")


def _worst(ax: Axes, user: int) -> None:
    ax.text(user, 0.94, "worst", transform=ax.get_xaxis_transform(), ha="center", weight="bold")


def make() -> Explorer:
    """Return the explorer; a state is the antenna's x and y."""
    paths, users = SCENARIO.draw(SEED), range(1, SCENARIO.users + 1)

    def snr_db(points: Array) -> Array:
        problem = Problem(paths.channels(points), 1, SCENARIO.power_dbm, SCENARIO.noise_dbm)
        return decibels(np.abs(problem.normalised) ** 2)

    stops = np.stack(np.meshgrid(STOPS, STOPS, indexing="ij"), axis=-1)
    levels = snr_db(stops.reshape(-1, 2)).T.reshape(len(STOPS), len(STOPS), -1)
    best = levels.min(axis=-1).max()
    floor, ceiling = levels.min() - 2, levels.max() + 5

    def gain_map(ax: Axes) -> None:
        shade(ax, snr_db(pixels(_EDGES)).min(axis=0), _EDGES, "")
        ax.set(title="Worst user's SNR (dB)", xticks=(-1, 0, 1), yticks=(-1, 0, 1))

    def antenna(state: State) -> list[Part]:
        return [(_antenna, *stops[state])]

    def scale(ax: Axes) -> None:
        ax.axhline(best, color=GREY, linestyle="--", linewidth=1, label="Best possible minimum")
        ax.set(xlim=(0.4, users[-1] + 0.6), ylim=(floor, ceiling), xticks=users)
        ax.set(xlabel="User", ylabel="SNR (dB)")
        ax.grid(False, axis="x")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, borderaxespad=0)

    def bars(state: State) -> list[Part]:
        now = levels[state]
        # A fifth of a decibel is a pixel on the page, so states can share their bars.
        parts: list[Part] = [
            (_bar, user, round(5 * level) / 5, level == now.min())
            for user, level in zip(users, now, strict=True)
        ]
        return [*parts, (_worst, now.argmin() + 1)]

    def describe(state: State) -> str:
        now = levels[state]
        each = ", ".join(signed(level, 1) for level in now)
        short = best - now.min()
        verdict = f"{short:.1f} dB short of the best place" if short else "and no place is better"
        return f"The users' SNRs are {each} dB. User {now.argmin() + 1} is the worst, {verdict}."

    options, middle = [signed(stop, 3) for stop in STOPS], len(STOPS) // 2
    return Explorer(
        [Control(f"{axis} (wavelengths)", options, middle) for axis in "xy"],
        [
            Picture("A map of the worst user's SNR, with the antenna on it", gain_map, antenna),
            Picture("One bar for each user's SNR at the antenna's place", scale, bars),
        ],
        describe,
    )
