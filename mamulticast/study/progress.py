"""A study's progress: a bar on standard error, or a file that another process watches."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

#: Names a file to hold "DONE TOTAL" in place of the bar; ``mamulticast reproduce`` shows it.
PROGRESS_FILE = "MAMULTICAST_PROGRESS_FILE"


@contextmanager
def meter(done: int, total: int, shown: bool) -> Iterator[Callable[[], object]]:
    """Yield a function to call after each job."""
    from tqdm import tqdm

    path, written = os.environ.get(PROGRESS_FILE), 0.0

    def write() -> None:
        nonlocal done, written
        done += 1
        if path and (done == total or time.monotonic() - written > 0.2):
            written = time.monotonic()
            with suppress(OSError):
                Path(path).write_text(f"{done} {total}\n")

    if not shown or path or _unattended_notebook():
        yield write if shown else lambda: None
    else:
        with tqdm(total=total, initial=done, unit="draw", delay=1, mininterval=0.5) as bar:
            yield bar.update


def _unattended_notebook() -> bool:
    """Tell whether a tool like nbval or papermill is running us: they allow no keyboard input."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if not hasattr(shell, "kernel") or not hasattr(shell, "get_parent"):
        return False
    return shell is not None and not shell.get_parent().get("content", {}).get("allow_stdin", True)
