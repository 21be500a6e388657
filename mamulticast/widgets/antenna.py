"""Move one antenna over the panel and watch each user's SNR."""

import numpy as np
from matplotlib.axes import Axes

from ..checks import Array
from ..plots.look import BLUE, GREY, INK, RED
from ..plots.maps import ANTENNA, decibels, marks, pixels, shade
from ..problem import Problem
from ..scenario import Scenario
from .base import Control, Explorer, Picture, State, signed

SCENARIO, SEED = Scenario(users=3, antennas=1), 8
STOPS = np.linspace(-1, 1, 17)
_EDGES = (-1.1, 1.1, -1.1, 1.1)


def make() -> Explorer:
    """Return the explorer; a state is the antenna's x and y."""
    paths, users = SCENARIO.draw(SEED), range(1, SCENARIO.users + 1)

    def snr_db(points: Array) -> Array:
        problem = Problem(paths.channels(points), 1, SCENARIO.power_dbm, SCENARIO.noise_dbm)
        return decibels(np.abs(problem.normalised) ** 2)

    stops = np.stack(np.meshgrid(STOPS, STOPS, indexing="ij"), axis=-1)
    levels = snr_db(stops.reshape(-1, 2)).T.reshape(len(STOPS), len(STOPS), -1)
    best = levels.min(axis=-1).max()
    floor, ceiling = 5 * np.floor(levels.min() / 5) - 1, levels.max() + 6

    def gain_map(ax: Axes) -> None:
        shade(ax, snr_db(pixels(_EDGES)).min(axis=0), _EDGES, "")
        ax.set(title="Worst user's SNR (dB)", xticks=(-1, 0, 1), yticks=(-1, 0, 1))

    def antenna(ax: Axes, state: State) -> None:
        marks(ax, stops[state], s=110, linewidth=1.5, **ANTENNA)

    def scale(ax: Axes) -> None:
        ax.axhline(best, color=GREY, linestyle="--", linewidth=1, label="Best for the worst user")
        ax.set(xlim=(0.4, users[-1] + 0.6), ylim=(floor, ceiling), xticks=users)
        ax.set(xlabel="User", ylabel="SNR (dB)")
        ax.grid(False, axis="x")
        ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, borderaxespad=0)

    def bars(ax: Axes, state: State) -> None:
        now = levels[state]
        colours = [RED if level == now.min() else BLUE for level in now]
        ax.vlines(users, floor, now, colors=colours, linewidth=34)
        for user, level in zip(users, now, strict=True):
            weight = "bold" if level == now.min() else "normal"
            box = {"fc": "white", "lw": 0, "pad": 1}
            ax.text(
                user, level + 1.2, signed(level, 1), ha="center", c=INK, weight=weight, bbox=box
            )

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
