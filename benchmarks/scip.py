"""``optimal`` against SCIP: ``pip install pyscipopt``, then ``python -m benchmarks.scip``."""

import numpy as np

import mamulticast as mm
from mamulticast.problem import rate_of

from .common import arguments, timed

# Wall-clock seconds for each run of SCIP. Its processor clock is so dear to read that it can
# double the run.
LIMIT = 300


def scip(problem: mm.Problem) -> tuple[float, float, bool]:
    """Return SCIP's rate, its bound on the rate, and whether it finished.

    The model asks for the least power that gives every user an SNR of 1, with a binary for each
    position. It has the usual aids: scaled channels, one phase fixed, the nonconvex constraints
    in two variables each, and the power in perspective form.
    """
    from pyscipopt import Model, quicksum

    scale = np.linalg.norm(problem.normalised, axis=1).min()
    h = problem.normalised[np.argsort(np.linalg.norm(problem.normalised, axis=1))] / scale
    most = scale**2 / mm.solve(problem, "ao").snr.min() * 1.001  # a power that is enough
    model, reach = Model(), np.sqrt(most)
    model.hideOutput()
    model.setParams({"limits/gap": 1e-4, "limits/time": LIMIT, "numerics/feastol": 1e-7})
    re, im = ([model.addVar(lb=-reach, ub=reach) for _ in h.T] for _ in range(2))
    used, power = [model.addVar(vtype="B") for _ in h.T], [model.addVar(ub=most) for _ in h.T]
    model.addCons(quicksum(used) == problem.antennas)
    for x, y, z, p in zip(re, im, used, power, strict=True):
        model.addCons(x * x + y * y <= p * z)
        for part in (x, -x, y, -y):
            model.addCons(part <= reach * z)
    for k, row in enumerate(h):
        size = reach * np.linalg.norm(row)
        a, b = model.addVar(lb=-size if k else 1, ub=size), model.addVar(lb=-size, ub=size)
        terms = list(zip(row, re, im, strict=True))
        model.addCons(a == quicksum(c.real * x + c.imag * y for c, x, y in terms))
        model.addCons(b == quicksum(c.real * y - c.imag * x for c, x, y in terms))
        model.addCons(a * a + b * b >= 1 if k else b == 0)
    model.setObjective(quicksum(power))
    model.optimize()
    rate, bound = rate_of(scale**2 / np.array([model.getPrimalbound(), model.getDualbound()]))
    return rate, bound, model.getStatus() in ("optimal", "gaplimit")


def main() -> None:
    args = arguments(__doc__)
    mm.solve(mm.Scenario().problem(0))  # loads the libraries
    print("  M  N  K   optimal      SCIP  its bound  finished   our s   its s    ratio")
    for m, n, k, draws in [(4, 2, 3, 1)] if args.quick else [(9, 3, 4, 5), (25, 4, 5, 5)]:
        totals = np.zeros(2)
        for draw in range(draws):
            problem = mm.Scenario(candidates=m, antennas=n, users=k).problem(args.seed + draw)
            found, ours = timed(mm.solve, problem)
            (rate, bound, finished), theirs = timed(scip, problem)
            totals += ours, theirs
            print(
                f"{m:3} {n:2} {k:2} {found.rate:9.4f} {rate:9.4f} {bound:10.4f} {finished!s:>9} "
                f"{ours:7.3f} {theirs:7.1f} {theirs / ours:8.0f}",
                flush=True,
            )
        print(f"Ratio of the total times: {totals[1] / totals[0]:.0f}")


if __name__ == "__main__":
    main()
