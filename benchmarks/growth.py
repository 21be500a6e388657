"""How ``swap`` grows with M, N and K, and SCA with N: ``python -m benchmarks.growth``."""

import numpy as np

import mamulticast as mm
from mamulticast.beamforming.sca import random_beam, sca

from .common import alone, arguments, timed

LARGE = {"candidates": 2500, "antennas": 32, "users": 50}
CHANGES = {"candidates": [625, 10_000], "antennas": [8, 64], "users": [12, 200]}


def main() -> None:
    args = arguments(__doc__)
    sizes = [LARGE] + [LARGE | {name: x} for name, values in CHANGES.items() for x in values]
    print(f"swap\n{'M':>6} {'N':>4} {'K':>4} {'mean s':>7} {'most s':>7} {'peak MB':>8}")
    for size in [LARGE | {"antennas": 2}] if args.quick else sizes:
        scenario = mm.Scenario(**size)  # type: ignore[arg-type]
        problems = [scenario.problem(args.seed + draw) for draw in range(1 if args.quick else 5)]
        seconds, megabytes = np.array([alone(mm.solve, p, "swap")[1:] for p in problems]).T
        print(
            "{candidates:6} {antennas:4} {users:4}".format(**size),
            f"{seconds.mean():7.2f} {seconds.max():7.2f} {megabytes.max():8.0f}",
        )

    print(f"\nSCA for 5 users, ms a step\n{'N':>6} {'full':>8} {'subspace':>9} {'ratio':>6}")
    for antennas in [16] if args.quick else [4, 16, 64, 256, 1024]:
        scenario = mm.Scenario(antennas=antennas, candidates=1024)
        per_step = np.zeros((6, 2))
        for draw, form in np.ndindex(per_step.shape):
            h = scenario.problem(args.seed + draw, fixed=True).normalised
            start = random_beam(np.random.default_rng(draw), antennas)
            beams, seconds = timed(sca, h, start, subspace=bool(form))
            per_step[draw, form] = 1e3 * seconds / max(1, len(beams) - 1)
        full, subspace = per_step[1:].mean(axis=0)  # the first draw compiles the step
        print(f"{antennas:6} {full:8.1f} {subspace:9.1f} {full / subspace:6.1f}")


if __name__ == "__main__":
    main()
