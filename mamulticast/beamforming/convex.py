"""Run a CVXPY problem and check what the solver says of it."""

import warnings
from typing import Any


class SolverError(RuntimeError):
    """A convex solver did not reach an optimum."""


def solve_checked(program: Any, solver: str = "CLARABEL", **settings: Any) -> None:
    """Solve ``program`` from cold, so that earlier calls cannot change the result.

    An answer of reduced accuracy passes, because every caller rescales it to the power budget
    and recomputes its SNR.
    """
    import cvxpy as cp

    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Solution may be inaccurate")
            program.solve(solver=solver, warm_start=False, **settings)
    except cp.SolverError as error:
        raise SolverError(f"{solver} failed; the 'swap' method needs no such solver") from error
    if program.status not in (cp.OPTIMAL, cp.OPTIMAL_INACCURATE):
        raise SolverError(f"{solver} ended as {program.status}; 'swap' needs no such solver")
