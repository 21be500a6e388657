"""How a study's time changes with workers and with draws: ``python -m benchmarks.scaling``."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import mamulticast as mm

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def seconds(method: str, draws: int, **options: Any) -> float:
    """Time one study of the paper's scenario, with two users for ``greedy``."""
    scenario = mm.Scenario(users=2 if method == "greedy" else 5)
    start = time.perf_counter()
    study = mm.run_study(scenario, [method], draws=draws, progress=False, **options)
    elapsed = time.perf_counter() - start
    if len(study.failures):
        raise SystemExit(study.failures.to_string())
    return elapsed


@contextmanager
def cluster(workers: int) -> Iterator[str]:
    """Start a Dask scheduler and workers on the loopback interface, and yield its address."""
    from distributed import Client

    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:

        def start(*arguments: str) -> None:
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)

        file = Path(folder, "scheduler.json")
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        with Client(scheduler_file=str(file), set_as_default=False) as client:
            address = json.loads(file.read_text())["address"]
            for _ in range(workers):
                start("worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", ".")
            client.wait_for_workers(workers, timeout=120)
        yield address


def speed_up(where: str, draws: int, one: float, two: float) -> None:
    """Print one comparison of two workers with one."""
    print(
        f"{where}, {draws:,} draws of ao: one worker {one:.1f} s, two {two:.1f} s, "
        f"{one / two:.2f} times faster (target: at least 1.7)"
    )


def main() -> None:
    """Measure and print."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="few draws, to try the script")
    draws, few = (20, 100) if parser.parse_args().quick else (1000, 1000)

    # Each worker imports CVXPY and compiles its problem once, in the first and untimed study.
    first = [seconds("ao", 20, workers=n) for n in (1, 2)]
    print(f"start-up and 20 draws of ao: one worker {first[0]:.1f} s, two {first[1]:.1f} s")
    speed_up("local", draws, *(seconds("ao", draws, workers=n) for n in (1, 2)))
    times = []
    for workers in (1, 2):
        with cluster(workers) as address:
            seconds("ao", 20, scheduler=address)
            times.append(seconds("ao", draws, scheduler=address))
    speed_up("Dask", draws, *times)

    # A fast method leaves the study's own costs nowhere to hide.
    with cluster(2) as address, tempfile.TemporaryDirectory() as folder:
        places: dict[str, dict[str, Any]] = {
            "local": {"workers": 2},
            "Dask": {"scheduler": address},
        }
        for where, options in places.items():
            seconds("greedy", 200, **options)
            short, long = (
                seconds("greedy", n, out=Path(folder, f"{where}{n}"), **options)
                for n in (few, 10 * few)
            )
            print(
                f"{where}, greedy on two workers, saved: {few:,} draws {short:.2f} s, "
                f"{10 * few:,} draws {long:.2f} s, {long / short:.1f} times longer "
                "(target: linear, about 10)"
            )
        again = seconds("greedy", 10 * few, out=Path(folder, f"local{10 * few}"))
        print(f"reopening {10 * few:,} saved draws: {again:.2f} s")


if __name__ == "__main__":
    main()
