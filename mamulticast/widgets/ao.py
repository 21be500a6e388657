"""Step through SCA and alternating optimisation."""

from itertools import pairwise

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..beamforming.sca import sca
from ..methods import solve
from ..placement.ao import Step, ao_steps
from ..plots.look import BLUE, GREY, INK, RED
from ..plots.maps import ANTENNA, marks, panel
from ..problem import Problem, rate_of, snr_of
from ..scenario import Scenario
from .base import Control, Explorer, Picture, State

SCENARIO, SEED, STARTS = Scenario(), 4, (1, 2, 0)
#: Looser than the method's default, which ends with many steps too small to see.
TOLERANCE = 1e-2


def run(problem: Problem, seed: int) -> list[Step]:
    """Return one run of AO, with each step of SCA on its own."""
    halves = list(ao_steps(problem, seed=seed, tolerance=TOLERANCE))
    steps = halves[:1]
    for before, after in pairwise(halves):
        if after.stage == "positions":
            steps.append(after)
            continue
        h = problem.normalised[:, before.indices]
        for beam in sca(h, before.beam, tolerance=TOLERANCE)[1:]:
            steps.append(Step("beam", before.indices, beam, float(snr_of(h, beam).min())))
    return steps


def make() -> Explorer:
    """Return the explorer; a state is the random start and the step."""
    problem, positions = SCENARIO.problem(SEED), SCENARIO.positions
    runs, optimum = [run(problem, seed) for seed in STARTS], solve(problem, "optimal").rate
    rates = [
        np.array([rate_of(snr_of(problem.normalised[:, s.indices], s.beam)) for s in steps])
        for steps in runs
    ]
    longest = max(map(len, runs))

    def moves(state: State) -> list[tuple[int, int]]:
        before, now = runs[state[0]][max(state[1] - 1, 0)], runs[state[0]][state[1]]
        return [(a, b) for a, b in zip(before.indices, now.indices, strict=True) if a != b]

    def candidates(ax: Axes) -> None:
        panel(ax, positions)
        ax.set(title="Antennas (larger: more power)", xticks=(-1, 0, 1), yticks=(-1, 0, 1))

    def antennas(ax: Axes, state: State) -> None:
        step = runs[state[0]][state[1]]
        marks(ax, positions[step.indices], s=650 * np.abs(step.beam) ** 2 + 45, **ANTENNA)
        for old, new in moves(state):
            arrow = {"arrowstyle": "-|>", "color": INK, "lw": 1.3, "shrinkA": 4, "shrinkB": 3}
            ax.annotate("", positions[new], positions[old], arrowprops=arrow, zorder=5)

    def scale(ax: Axes) -> None:
        line = ax.axhline(optimum, color=INK, linestyle="--", linewidth=1, label="Optimum")
        ax.set(xlim=(-0.7, longest - 0.3), ylim=(0, max(map(np.max, rates)) + 0.4))
        ax.set(xlabel="Step", ylabel="Rate (bit/s/Hz)")
        ax.locator_params(axis="x", integer=True)
        keys = [
            Line2D([], [], color=BLUE, marker="o", markersize=4, label="SCA step"),
            Line2D([], [], color=RED, marker="s", linestyle="", label="Position search"),
            Line2D([], [], color=GREY, linewidth=0.6, label="Each user"),
        ]
        ax.legend(handles=[*keys, line], loc="lower right", fontsize=8, handlelength=2)

    def progress(ax: Axes, state: State) -> None:
        so_far = rates[state[0]][: state[1] + 1]
        worst = so_far.min(axis=1)
        searches = [n for n in range(len(worst)) if runs[state[0]][n].stage == "positions"]
        ax.plot(so_far, color=GREY, linewidth=0.6, marker=".", markersize=2)
        ax.plot(worst, color=BLUE, marker="o", markersize=4)
        ax.plot(searches, worst[searches], "s", color=RED)

    def describe(state: State) -> str:
        steps, worst = runs[state[0]], rates[state[0]].min(axis=1)
        rate, moved = worst[state[1]], len(moves(state))
        what = {
            "start": "Random positions and a random beam.",
            "beam": "One step of SCA changes the beam; the antennas stay.",
            "positions": f"The position search keeps the weights and moves {moved or 'no'} "
            f"antenna{'s' * (moved > 1)}.",
        }[steps[state[1]].stage]
        end = f" AO stops here, {optimum - rate:.2f} below the optimum."
        return f"{what} The worst rate is {rate:.2f} bit/s/Hz." + end * (state[1] == len(steps) - 1)

    # It opens on the first move of an antenna, where both pictures have something to show.
    opening = [step.stage for step in runs[0]].index("positions")
    places = "The antennas on the grid, with arrows for a move"
    climb = "The users' rates at each step so far, and the optimum"
    return Explorer(
        [
            Control("Random start", "ABC", slider=False),
            Control("Step", [str(n) for n in range(longest)], opening),
        ],
        [
            Picture(places, candidates, lambda state: [(antennas, state)]),
            Picture(climb, scale, lambda state: [(progress, state)]),
        ],
        describe,
        [len(steps) for steps in runs],
    )
