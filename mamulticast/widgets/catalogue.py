"""The explorers by name."""

from collections.abc import Callable

from ..checks import listing
from . import antenna, ao, kkt, tree
from .base import Explorer

EXPLORERS: dict[str, Callable[[], Explorer]] = {
    "antenna": antenna.make,
    "ao": ao.make,
    "kkt": kkt.make,
    "tree": tree.make,
}


def maker(name: str) -> Callable[[], Explorer]:
    """Return the function that makes the named explorer."""
    if not isinstance(name, str) or name not in EXPLORERS:
        raise ValueError(f"unknown explorer {name!r}; the explorers are {listing(EXPLORERS)}")
    return EXPLORERS[name]
