"""The regions that are still open."""

import heapq
from itertools import count

import numpy as np

from .regions import Regions

_BUNDLE = 64
#: Past this many bytes new regions go on a stack: the search turns depth first and stops growing.
_MEMORY = 400_000_000


class Frontier:
    """Open regions in bundles, handed out highest bound first while memory allows."""

    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Regions]] = []
        self._stack: list[tuple[float, int, Regions]] = []
        self._serial, self._bytes = count(), 0

    @property
    def bound(self) -> float:
        """The highest bound of any open region; 0 if there is none."""
        return max((-entry[0] for entry in self._heap[:1] + self._stack), default=0.0)

    def push(self, regions: Regions, batch: int) -> None:
        """Add regions, in bundles of no more than ``batch``."""
        order, size = np.argsort(regions.bound), min(_BUNDLE, batch)
        for first in range(0, len(order), size):
            bundle = regions.take(order[first : first + size])
            entry = (-float(bundle.bound[-1]), next(self._serial), bundle)
            self._bytes += _size(bundle)
            if self._bytes > _MEMORY:
                self._stack.append(entry)
            else:
                heapq.heappush(self._heap, entry)

    def pop(self, batch: int) -> Regions:
        """Remove and return about ``batch`` regions, or all if there are fewer."""
        bundles: list[Regions] = []
        while batch > 0 and (self._stack or self._heap):
            bundles.append((self._stack.pop() if self._stack else heapq.heappop(self._heap))[2])
            self._bytes -= _size(bundles[-1])
            batch -= len(bundles[-1].bound)
        return join(bundles)


def _size(regions: Regions) -> int:
    return sum(field.nbytes + 200 for field in regions)


def join(batches: list[Regions]) -> Regions:
    """Put batches of regions together."""
    return Regions(*(np.concatenate(field) for field in zip(*batches, strict=True)))
