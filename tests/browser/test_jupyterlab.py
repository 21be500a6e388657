"""An explorer on a live kernel, in JupyterLab."""

import json
import os
import secrets
import subprocess
import sys
import time
from contextlib import suppress

import nbformat
import pytest
from playwright.sync_api import expect

PATIENCE = 120  # seconds


@pytest.fixture
def lab(browser, tmp_path):
    """The address of a notebook in a JupyterLab that shares no settings with the user's own."""
    cell = nbformat.v4.new_code_cell('from mamulticast import widgets\nwidgets.explorer("kkt")')
    kernel = {"name": "python3", "display_name": "Python 3"}
    notebook = nbformat.v4.new_notebook(cells=[cell], metadata={"kernelspec": kernel})
    nbformat.write(notebook, tmp_path / "try.ipynb")
    private = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR")
    variables = {**os.environ, **dict.fromkeys(private, str(tmp_path / "home"))}
    variables["JUPYTER_TOKEN"] = token = secrets.token_hex()
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        # These three would ask the internet for news, updates and extensions.
        "--LabApp.news_url=None",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.extension_manager=readonly",
    ]
    command, log = [sys.executable, "-m", "jupyterlab", *options], tmp_path / "log"
    with (
        log.open("w") as output,
        subprocess.Popen(command, cwd=tmp_path, env=variables, stderr=output) as server,
    ):
        try:
            port, deadline = None, time.monotonic() + PATIENCE
            while port is None:
                assert server.poll() is None and time.monotonic() < deadline, log.read_text()
                time.sleep(0.2)
                with suppress(StopIteration, ValueError):  # Not written yet, or only in part.
                    port = json.loads(next(tmp_path.glob("home/jp*.json")).read_text())["port"]
            yield f"http://127.0.0.1:{port}/lab/tree/try.ipynb?token={token}"
        finally:
            server.terminate()


def test_a_slider_takes_the_explorer_to_another_regime(lab, page):
    page.set_default_timeout(wait := 1000 * PATIENCE)
    page.goto(lab)
    expect(page.get_by_text("| Idle")).to_be_visible(timeout=wait)
    page.locator(".jp-Cell .cm-content").click()
    page.keyboard.press("Control+Enter")
    output = page.locator(".jp-OutputArea")
    expect(output).to_contain_text("Both users bind", timeout=wait)
    picture = output.locator("img").first
    before = picture.screenshot()

    output.get_by_role("slider").first.hover()
    page.mouse.down()
    page.mouse.move(0, 0)
    page.mouse.up()
    expect(output).to_contain_text("Only user 1 binds", timeout=wait)
    assert picture.evaluate("(image) => image.decode().then(() => image.naturalWidth)") > 0
    assert picture.screenshot() != before
