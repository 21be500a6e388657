"""A drawing of the system."""

from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch, Polygon, Rectangle

from ..channel import grid
from .look import BLUE, GREY, INK, PALE, RC, RED
from .maps import ANTENNA, marks


def system() -> Figure:
    """Draw the system: a panel of movable antennas, scatterers, and users of one message."""
    with mpl.rc_context(RC):
        figure = Figure(figsize=(7, 3.3))
        ax = figure.add_subplot(xlim=(0, 14), ylim=(0, 6.6), aspect="equal")
        ax.set_axis_off()
        _transmitter(ax)
        source = (4.55, 3.5)
        users = {"1": (12.3, 5.5), "2": (12.7, 3.5), "$K$": (12.3, 1.3)}
        for label, (x, y) in users.items():
            body = FancyBboxPatch((x, y - 0.3), 0.3, 0.6, "round,pad=0.06", fc=INK, ec=INK)
            ax.add_patch(body)
            ax.add_patch(Rectangle((x + 0.01, y - 0.2), 0.28, 0.48, fc="white", lw=0))
            ax.text(x + 0.15, y - 0.48, f"user {label}", ha="center", va="top")
        ax.text(12.65, 2.15, "⋮", ha="center", va="center", fontsize=14)
        first, second, last = ((x - 0.1, y) for x, y in users.values())
        high, low = (8.0, 5.9), (8.0, 1.1)
        outline = np.array([(-0.6, 0), (0.6, 0), (0.5, 0.45), (0.05, 0.6), (-0.5, 0.4)])
        for point, side in ((high, 1), (low, -1)):
            ax.add_patch(Polygon(outline * [1, side] + point, fc=PALE, ec=GREY))
            ax.text(8.75, point[1] + 0.3 * side, "scatterer", va="center", color=GREY)
            ax.plot(*zip(source, point, strict=True), color=BLUE, lw=1.1)
        rays = {first: (source, high), second: (high, low), last: (source, low)}
        for user, starts in rays.items():
            for start in starts:
                ax.annotate("", user, start, arrowprops=_arrow(BLUE, shrinkB=5))
        ax.text(8.6, 3.5, "$L$ paths to each user", ha="center", va="center", color=BLUE)
    return figure


def _transmitter(ax: Axes) -> None:
    points = 1.2 * grid(5) + (2.9, 3.5)
    ax.add_patch(Rectangle((1.3, 1.9), 3.2, 3.2, fc="#f3f3f3", ec=INK, lw=1.2))
    marks(ax, points, s=26, facecolor="white", edgecolor=INK, linewidth=0.7, zorder=3)
    marks(ax, points[[1, 9, 12, 20]], s=110, **ANTENNA)
    for target in (7, 11, 13, 17):
        ax.annotate("", points[target], points[12], arrowprops=_arrow(RED, shrinkB=3))
    ax.text(2.9, 5.95, "Transmitter", ha="center", weight="bold")
    ax.text(2.9, 5.4, "one message for all", ha="center")
    ax.scatter([1.1], [1.25], s=110, **ANTENNA)
    ax.scatter([1.1], [0.65], s=26, facecolor="white", edgecolor=INK, linewidth=0.7)
    ax.text(1.45, 1.25, "$N$ movable antennas", va="center")
    ax.text(1.45, 0.65, "$M$ candidate positions", va="center")


def _arrow(colour: str, **more: float) -> dict[str, Any]:
    return {"arrowstyle": "-|>", "color": colour, "lw": 1.1, "shrinkA": 0, **more}
