"""A real Dask scheduler and worker processes, with every socket on the loopback interface."""

import json
import subprocess
import sys
import time
from contextlib import contextmanager

import psutil

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)
    return result


@contextmanager
def cluster(folder, workers):
    """Yield the scheduler's address and the processes, the scheduler's first."""
    from distributed import Client

    processes, file = [], folder / "scheduler.json"

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
        with (folder / f"dask{len(processes)}.log").open("w") as log:
            processes.append(subprocess.Popen(command, cwd=folder, stdout=log, stderr=log))

    try:
        start("scheduler", "--port", "0", "--scheduler-file", str(file))
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(workers):
            start("worker", address, "--no-nanny", "--nthreads", "1", "--local-directory", ".")
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(workers, timeout=120)
        for process in processes:
            sockets = psutil.Process(process.pid).net_connections()
            assert {socket.laddr.ip for socket in sockets} <= {"127.0.0.1"}
        yield address, processes
    finally:
        for process in processes:
            process.kill()
            process.wait()
