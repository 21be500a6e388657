"""Time and memory of the whole book: ``python -m benchmarks.book [reproduce's arguments]``."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil


def main() -> None:
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "mamulticast", "reproduce", *sys.argv[1:], "--out", out]
        start, peak = time.perf_counter(), 0
        with subprocess.Popen(command) as process:
            while process.poll() is None:
                with suppress(psutil.Error):  # a process may end while it is measured
                    family = psutil.Process().children(recursive=True)
                    peak = max(peak, sum(member.memory_info().rss for member in family))
                time.sleep(0.25)
    print(f"{time.perf_counter() - start:.0f} s; peak {peak / 1e6:.0f} MB over all processes")
    sys.exit(process.returncode)


if __name__ == "__main__":
    main()
