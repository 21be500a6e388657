"""How fast the explorers respond, and what their frames cost: ``python -m benchmarks.explorers``.

A response is timed in the kernel, from a control's change to the new pictures' encoded bytes.
"""

import argparse
import time

import numpy as np

from mamulticast import widgets
from mamulticast.widgets.catalogue import EXPLORERS
from mamulticast.widgets.directive import render


def responses(name: str, moves: int) -> tuple[float, list[float]]:
    """Return the seconds to open an explorer, and to answer each of some random moves."""
    start = time.perf_counter()
    controls = [child for child in widgets.explorer(name).children if hasattr(child, "options")]
    opening, rng, times = time.perf_counter() - start, np.random.default_rng(0), []
    for move in range(moves):
        control = controls[move % len(controls)]
        count = len(control.options)
        start = time.perf_counter()
        control.index = (control.index + int(rng.integers(1, count))) % count
        times.append(time.perf_counter() - start)
    return opening, times


def main() -> None:
    """Measure and print."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few moves, and no frames")
    quick = parser.parse_args().quick
    for name in EXPLORERS:
        opening, times = responses(name, 4 if quick else 100)
        print(
            f"{name}: opens in {opening:.1f} s; responds in {1000 * np.median(times):.0f} ms, "
            f"at worst {1000 * max(times):.0f} ms (target: about 200)"
        )
    for name, make in () if quick else EXPLORERS.items():
        start = time.perf_counter()
        size = len(render(model := make(), name))
        print(
            f"{name} in the book: {len(model.states())} states drawn in "
            f"{time.perf_counter() - start:.1f} s, {size / 1e6:.1f} MB"
        )


if __name__ == "__main__":
    main()
