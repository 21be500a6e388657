"""Movable-antenna multicast: place N antennas on M positions to serve the worst of K users."""

from importlib.metadata import version

from .channel import Paths, grid, linear_array
from .methods import solve
from .problem import Problem, Solution
from .scenario import Scenario

__version__ = version("mamulticast")

__all__ = [
    "Paths",
    "Problem",
    "Scenario",
    "Solution",
    "grid",
    "linear_array",
    "solve",
]
