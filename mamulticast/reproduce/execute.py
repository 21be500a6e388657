"""Run one notebook with papermill, and keep only the outputs that belong in a book."""

import os
import re
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from ..study.progress import PROGRESS_FILE
from .book import BookError

KERNEL = {"display_name": "Python 3", "language": "python", "name": "python3"}
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
WIDGET_STATE = "application/vnd.jupyter.widget-state+json"


def execute(path: Path, parameters: dict[str, Any], environment: dict[str, str], title: str) -> Any:
    """Run a notebook in its own folder and return it, leaving the file as it is.

    Raises:
        BookError: A cell or a widget raised an exception, or the kernel died.
    """
    import nbformat
    import papermill

    notebook = nbformat.read(path, as_version=4)
    notebook.metadata.kernelspec = nbformat.from_dict(KERNEL)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        counter = Path(scratch, "progress")
        # An empty IPython profile keeps the user's start-up files out of the results.
        variables = {
            **os.environ,
            **environment,
            PROGRESS_FILE: str(counter),
            "IPYTHONDIR": scratch,
        }
        variables.pop("MPLBACKEND", None)  # Any backend but the kernel's own loses the figures.
        try:
            with _showing(title, counter):
                notebook = papermill.execute_notebook(
                    notebook,
                    None,
                    parameters,
                    cwd=path.parent,
                    progress_bar=False,
                    kernel_manager_class=_this_python(variables),
                    extra_arguments=["--Application.log_level=ERROR"],
                    coalesce_streams=True,
                )
        except papermill.PapermillExecutionError as error:
            trace = _plain("\n".join(error.traceback))
            raise BookError(
                f"{path.stem} failed in cell In [{error.exec_count}]:\n{trace}"
            ) from None
        except RuntimeError as error:
            raise BookError(f"{path.stem} lost its kernel: {error}") from None
    _raise_hidden_errors(notebook, path.stem)
    return _tidied(notebook)


def warnings_in(notebook: Any) -> str:
    """Return what the cells wrote to standard error."""
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    return _plain("".join(output.text for output in outputs if output.get("name") == "stderr"))


def _this_python(variables: dict[str, str]) -> type:
    """Return a kernel manager that starts this interpreter, whatever kernels are installed."""
    from jupyter_client.kernelspec import KernelSpec
    from jupyter_client.manager import AsyncKernelManager

    class Manager(AsyncKernelManager):
        @property
        def kernel_spec(self) -> KernelSpec:
            command = [sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
            return KernelSpec(argv=command, **KERNEL)

        async def start_kernel(self, **options: Any) -> None:  # type: ignore[override]
            await super().start_kernel(**options, env=variables)

    return Manager


@contextmanager
def _showing(title: str, counter: Path) -> Iterator[None]:
    """Show the time so far, and the draws that the notebook's current study has done."""
    from tqdm import tqdm

    stop, shown = threading.Event(), time.monotonic()
    interval = 0.5 if sys.stderr.isatty() else 5  # A log needs fewer updates.

    def watch() -> None:
        nonlocal shown
        while not stop.wait(0.25):
            with suppress(OSError):
                if counts := re.fullmatch(r"(\d+) (\d+)\n", counter.read_text()):
                    line.set_postfix_str("draw {} of {}".format(*counts.groups()), refresh=False)
            if time.monotonic() - shown >= interval:
                shown = time.monotonic()
                line.refresh()

    with tqdm(desc=title, bar_format="{desc}: {elapsed}{postfix}") as line:
        (watcher := threading.Thread(target=watch, daemon=True)).start()
        try:
            yield
        finally:
            stop.set()
            watcher.join()
        line.set_postfix_str("done", refresh=False)


def _raise_hidden_errors(notebook: Any, name: str) -> None:
    """Raise for an exception that a widget caught and showed, which papermill takes for success."""
    widgets = notebook.metadata.get("widgets", {}).get(WIDGET_STATE, {}).get("state", {})
    holders = [widget.get("state", {}) for widget in widgets.values()]
    holders += [cell for cell in notebook.cells if "raises-exception" not in cell.metadata.tags]
    for output in (output for holder in holders for output in holder.get("outputs", ())):
        if output["output_type"] == "error":
            trace = _plain("\n".join(output["traceback"]))
            raise BookError(f"{name} raised {output['ename']} in a widget or a cell:\n{trace}")


def _tidied(notebook: Any) -> Any:
    """Drop whatever differs from run to run: times, versions, and widgets' state and ids."""
    for key in ("papermill", "widgets"):
        notebook.metadata.pop(key, None)
    notebook.metadata.language_info = {"name": "python", "pygments_lexer": "ipython3"}
    for cell in notebook.cells:
        for key in ("papermill", "execution", *(() if cell.metadata.get("tags") else ("tags",))):
            cell.metadata.pop(key, None)
        for output in cell.get("outputs", ()):
            output.get("data", {}).pop(WIDGET_VIEW, None)
    return notebook


def _plain(text: str) -> str:
    """Remove colours and other terminal control codes."""
    return re.sub(r"\x1b\[[\d;]*m|[\x00-\x08\x0b-\x1f\x7f-\x9f]", "", text)
