"""What the solvers' benchmarks share: fresh draws, one core, time and memory."""

import argparse
import multiprocessing
import resource
import secrets
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import scipy.optimize  # noqa: F401  # Loaded first, so that the limit below covers its BLAS.
from threadpoolctl import threadpool_limits

threadpool_limits(1)


def arguments(description: str | None) -> argparse.Namespace:
    """Read ``--quick`` and ``--seed``. Without a seed, every run has draws of its own."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a few small cases")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9), help="first draw")
    args = parser.parse_args()
    print(f"Seed {args.seed}")
    return args


def timed(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    """Return a call's result and its processor time in seconds."""
    start = time.process_time()
    return function(*args, **options), time.process_time() - start


def _measured(function: Callable[..., Any], args: Any, options: Any) -> tuple[Any, float, float]:
    result, seconds = timed(function, *args, **options)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return result, seconds, peak / (1e6 if sys.platform == "darwin" else 1e3)


def alone(function: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float, float]:
    """Make a call in a new process; return its result, seconds and the process's peak MB."""
    # On Linux a spawned process would inherit the caller's peak.
    with ProcessPoolExecutor(1, multiprocessing.get_context("forkserver")) as pool:
        return pool.submit(_measured, function, args, options).result()
