"""What the book's notebooks share: paired intervals, verdicts, and numbers for the prose."""

import re

import numpy as np
import pandas as pd
from IPython.display import Markdown, display
from myst_nb import glue

from . import plots
from .problem import rate_of
from .study.results import summarise

_LABELS = {"antennas": "N = {}", "users": "K = {}", "candidates": "M = {}", "power_dbm": "{:g} dBm"}


class _Text(str):
    """Text that a notebook stores as it is, with no line break inside "N = 4" or "1.2 ± 0.1"."""

    def __repr__(self) -> str:
        return re.sub(" ([=±]) ", "\N{NO-BREAK SPACE}\\1\N{NO-BREAK SPACE}", self)


def quote(**texts: object) -> None:
    """Offer each text to the book's prose, which shows it with ``{glue:text}`` and its name."""
    for name, text in texts.items():
        glue(name, _Text(text), display=False)


def by_draw(
    table: pd.DataFrame, method: str, field: str | list[str], value: str = "rate"
) -> pd.DataFrame:
    """Return one method's values, with a row for each draw and a column for each swept value."""
    return table[table["method"] == method].pivot(index="draw", columns=field, values=value)


def rises(values: pd.DataFrame) -> pd.DataFrame:
    """Return each column minus the one before it."""
    return values.diff(axis=1).iloc[:, 1:]


def intervals(values: pd.DataFrame | pd.Series) -> pd.DataFrame:
    """Return the ``mean``, ``low`` and ``high`` (95%) of each column, over the rows of draws."""
    wide = pd.DataFrame(values).astype(float)
    long = wide.set_axis(range(wide.shape[1]), axis=1).melt(var_name="method")
    summary = summarise(long.assign(draw=long.index), value="value")
    return summary[["mean", "low", "high"]].set_axis(wide.columns)


def _plus_minus(mean: float, high: float, digits: int) -> str:
    spread = f" ± {high - mean:,.{digits}f}" if high - mean > 1e-12 else ""
    return f"{mean:z,.{digits}f}{spread}".replace("-", "−")


def estimate(values: pd.Series, digits: int = 2) -> str:
    """Return the mean over draws with its 95% interval, such as ``"0.59 ± 0.08"``."""
    mean, _, high = intervals(values).iloc[0]
    return _plus_minus(mean, high, digits)


def trend(values: pd.DataFrame, symbol: str) -> str:
    """Describe the first column of ``values``, and the paired change to each later one."""
    first = f"{estimate(values.iloc[:, 0])} bit/s/Hz at {symbol} = {values.columns[0]}"
    steps = [f"by {estimate(x)} to {symbol} = {at}" for at, x in rises(values).items()]
    return f"{first}, and changes {', then '.join(steps)}" if steps else first


def wide(
    summary: pd.DataFrame, rows: str, columns: str | list[str], value: str = "mean", digits: int = 2
) -> pd.DataFrame:
    """Lay out a summary's ``"mean"`` or ``"gain"`` for reading, with ± the 95% interval."""
    high = summary["high" if value == "mean" else f"{value}_high"]
    texts = [_plus_minus(*pair, digits) for pair in zip(summary[value], high, strict=True)]
    labelled = summary.assign(text=texts, method=summary["method"].map(plots.name))
    for field, label in (_LABELS | {"iteration": "Iteration {}"}).items():
        if field in summary:
            labelled[field] = summary[field].map(label.format).str.replace("-", "−")
    table = labelled.pivot_table("text", rows, columns, "first", sort=False)
    return table.rename_axis(index=None).rename_axis(columns=[None] * table.columns.nlevels)


def at_powers(table: pd.DataFrame, solved_dbm: float, powers_dbm: list[float]) -> pd.DataFrame:
    """Repeat a study's table for each power: the same designs, with their SNRs scaled."""
    scaled = table.merge(pd.DataFrame({"power_dbm": powers_dbm}), how="cross")
    snr = scaled["snr"] * 10 ** ((scaled["power_dbm"] - solved_dbm) / 10)
    return scaled.assign(snr=snr, rate=rate_of(snr))


def verdict(*margins: pd.DataFrame | pd.Series) -> str:
    """Judge the claim that every column of ``margins``, one row a draw, has a mean above zero.

    A column supports the claim if its 95% interval is above zero, and contradicts it if no part
    of the interval is. One draw, a failed draw, or nothing to compare decides nothing.
    """
    columns = [column for margin in margins for _, column in pd.DataFrame(margin).items()]
    ends = np.array([intervals(column).iloc[0, 1:] for column in columns]).reshape(-1, 2)
    supports, contradicts = ends[:, 0] > 0, ends[:, 1] <= 0
    if supports.any():
        return "Holds" if supports.all() else "Holds in part"
    return "Does not hold" if contradicts.any() else "Not shown"


def claim(name: str, statement: str, evidence: str, *margins: pd.DataFrame | pd.Series) -> None:
    """Show a claim's :func:`verdict`, and quote it as ``NAME`` and ``NAME_evidence``."""
    judged = verdict(*margins)
    quote(**{name: judged, f"{name}_evidence": evidence})
    display(Markdown(f"- *{statement}* **{judged}.** {_Text(evidence)!r}"))
