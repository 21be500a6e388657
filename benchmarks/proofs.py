"""``optimal`` on 8 of 100 positions: ``python -m benchmarks.proofs``."""

import numpy as np

import mamulticast as mm

from .common import alone, arguments


def main() -> None:
    args = arguments(__doc__)
    for users, limit, draws in [(5, 1, 1)] if args.quick else [(5, 10, 40), (10, 60, 20)]:
        scenario = mm.Scenario(users=users, candidates=100, antennas=8)
        found, seconds, megabytes = zip(
            *(
                alone(mm.solve, scenario.problem(args.seed + draw), time_limit=limit)
                for draw in range(draws)
            ),
            strict=True,
        )
        gaps = [round(solution.gap, 3) for solution in found if not solution.proved]
        print(
            f"K = {users}: {draws - len(gaps)} of {draws} proved in {limit} s; "
            f"median {np.median(seconds):.2f} s, longest {max(seconds):.1f} s, "
            f"peak {max(megabytes):.0f} MB; gaps of the rest in bit/s/Hz: {gaps}"
        )


if __name__ == "__main__":
    main()
