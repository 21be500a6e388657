"""Step through the search tree under the paper's bound and under the tight one."""

import numpy as np
from matplotlib.axes import Axes

from ..channel import grid
from ..placement.bab import search_tree
from ..plots.look import INK
from ..plots.tree import backdrop, layout, parts
from ..problem import Problem
from ..scenario import Scenario
from .base import Control, Explorer, Part, Picture, State

# With two antennas every inner node has the same bound, so three are needed to see pruning.
SCENARIO, SEED, POSITIONS, ANTENNAS = Scenario(users=2, line_of_sight=True), 12, grid(3)[:6], 3
_BOUNDS = ("paper", "tight")


def _pointer(ax: Axes, x: float, y: float) -> None:
    ax.plot(x, y + 0.4, "v", color=INK, markersize=8)


def make() -> Explorer:
    """Return the explorer; a state is the bound and the number of nodes scored."""
    problem = Problem(SCENARIO.draw(SEED).channels(POSITIONS), ANTENNAS)
    runs = [search_tree(problem, bound) for bound in _BOUNDS]
    places = layout(runs[0])

    def whole(ax: Axes) -> None:
        backdrop(ax, places, {"expanded", "pruned", "leaf", "former", "best"})

    def so_far(state: State) -> list[Part]:
        visits = runs[state[0]][: state[1] + 1]
        return [*parts(places, visits), (_pointer, *places[visits[-1].path])]

    def describe(state: State) -> str:
        visits = runs[state[0]]
        path, value, bound, best, fate = visits[state[1]]
        rival = f"the best so far, {best:.2f}"
        verdict = {
            "expanded": f"its bound, {bound:.2f}, is above {rival}, so it is expanded",
            "pruned": f"its bound, {bound:.2f}, is not above {rival}, so it is pruned",
            "leaf": f"its value, {value:.2f}, does not beat {rival}",
            "best": f"its value, {value:.2f}, is the best so far",
        }[fate]
        if fate == "expanded" and np.isinf(best):
            verdict = "there is no leaf to beat yet, so it is expanded"
        end = f" The search is over after {len(visits)} nodes." * (state[1] == len(visits) - 1)
        return f"Node ({', '.join(map(str, path))}): {verdict}.{end}"

    alt = "The search tree for 3 antennas on 6 positions, with the nodes scored so far"
    picture = Picture(alt, whole, so_far, (7, 3.2))
    for bound, visits in enumerate(runs):  # Draw the nodes now, so that no later jump is slow.
        picture.frame((bound, len(visits) - 1))
    return Explorer(
        [
            Control("Bound", ["The paper's", "Tight"], slider=False),
            Control("Nodes scored", [str(n + 1) for n in range(len(runs[0]))], 9),
        ],
        [picture],
        describe,
        [len(visits) for visits in runs],
    )
