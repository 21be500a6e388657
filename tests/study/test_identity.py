import os
import subprocess
import sys

import pytest

from mamulticast.study.identity import settings_of
from mamulticast.study.plan import make_plan

SOURCE = """
import functools, logging
from dataclasses import dataclass
import numpy as np, pandas as pd
import mamulticast as mm

LOG, OPTIONS, WEIGHTS = logging.getLogger("mine"), {"rounds": 3}, np.full(5000, 0.1)
TABLE, UNUSED = pd.DataFrame({"a": [1.5]}), 1

@functools.cache
def helper(n):
    return helper(n - 1) + 2 if n else 0

class Tuner:
    def __init__(self, step):
        self.step = step
    def __call__(self):
        return self.step * 4

def make(bias, tuner):
    def method(problem, seed, extra, floor=5):
        LOG.debug(seed in {"x", "y", "z"})  # A comment.
        return [np.argmax(WEIGHTS) + helper(i) for i in TABLE], OPTIONS, bias, tuner()
    return method

@dataclass
class Own:
    channels: np.ndarray
    def problem(self, seed):
        return mm.Problem(self.channels, 2)

scenario, methods = Own(np.ones((2, 300))), {"f": functools.partial(make(6, Tuner(7)), extra=8)}
"""


def settings(source):
    names = {"__name__": "__main__"}
    exec(source, names)
    return settings_of(make_plan(names["scenario"], names["methods"], None, 0))


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("argmax", "argmin"),
        ("+ helper(i)", "- helper(i)"),
        ('"rounds": 3', '"rounds": 4'),
        ("0.1)", "0.2)"),
        ("1.5", "2.5"),
        ("+ 2 if", "+ 3 if"),
        ("* 4", "* 5"),
        ("floor=5", "floor=6"),
        ("make(6", "make(7"),
        ("Tuner(7)", "Tuner(8)"),
        ("extra=8", "extra=9"),
        ("channels, 2", "channels, 3"),
        ("np.ones", "np.zeros"),
    ],
)
def test_a_change_to_code_or_to_what_it_reads_is_seen(old, new):
    assert old in SOURCE
    assert settings(SOURCE.replace(old, new)) != settings(SOURCE)


@pytest.mark.parametrize(
    ("old", "new"), [("A comment.", "Another."), ("def make", "\n\ndef make"), ("), 1\n", "), 2\n")]
)
def test_comments_layout_and_unused_values_do_not_count(old, new):
    assert old in SOURCE
    assert settings(SOURCE.replace(old, new)) == settings(SOURCE)


def test_each_process_agrees_until_an_own_module_is_edited(tmp_path):
    def printed(constant, hash_seed):
        (tmp_path / "mine.py").write_text(f"def inner(): return {constant}")
        code = f"""{SOURCE}
import mine
from mamulticast.study import identity, plan
methods["g"] = lambda problem, seed: mine.inner()
print(identity.settings_of(plan.make_plan(scenario, methods, None, 0)))
"""
        variables = os.environ | {"PYTHONHASHSEED": hash_seed}
        return subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path, env=variables)

    assert printed(1, "1") == printed(1, "2") != printed(2, "2")
