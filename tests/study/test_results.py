import numpy as np
import pandas as pd
import pytest
from scipy import stats

from mamulticast.study import summarise


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product(
        [[8, 2], range(7), ["b", "a"]], names=["n", "draw", "method"]
    )
    table = index.to_frame(index=False)
    table["rate"] = rng.normal(size=len(table)) + 10 * table.draw
    return table.sample(frac=1, random_state=1).set_axis([0] * len(table))


def test_intervals_are_scipys_and_pair_by_draw_in_any_row_order(table):
    summary = summarise(table, by=["n"], baseline="b")
    assert summary[["n", "method"]].values.tolist() == (
        table[["n", "method"]].drop_duplicates().values.tolist()
    )
    for row in summary.itertuples():
        rates = table[table.n == row.n].pivot(index="draw", columns="method", values="rate")
        own = rates[row.method]
        assert (row.draws, row.failed, row.mean) == (7, 0, pytest.approx(own.mean()))
        assert (row.low, row.high) == pytest.approx(stats.ttest_1samp(own, 0).confidence_interval())
        paired = (
            stats.ttest_rel(own, rates.b).confidence_interval() if row.method == "a" else (0, 0)
        )
        assert (row.gain_low, row.gain_high) == pytest.approx(paired)
        assert row.gain == pytest.approx(own.mean() - rates.b.mean())


def test_one_draw_has_a_mean_and_no_interval(table):
    one = table[(table.draw == 3) & (table.n == 2)]
    summary = summarise(one, baseline="a")
    assert summary["mean"].tolist() == one.rate.tolist()
    assert summary[["low", "high", "gain_low", "gain_high"]].isna().all(axis=None)


def test_a_nan_in_a_derived_table_is_a_failure(table):
    table["rate"] = table.rate.mask((table.draw == 3) & (table.n == 2) & (table.method == "a"))
    summary = summarise(table, by=["n"]).set_index(["n", "method"]).sort_index()
    assert summary.failed.tolist() == [1, 0, 0, 0]
    assert summary["mean"].isna().tolist() == [True, False, False, False]


def test_a_draw_that_the_baseline_lacks_leaves_no_gain(table):
    short = table[~((table.draw == 3) & (table.method == "b"))]
    assert summarise(short, by=["n"], baseline="b").query("method == 'a'").gain.isna().all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": []}, "name every swept column"),
        ({"by": ["n", "method"]}, "without 'method'"),
        ({"by": ["m"]}, "no column m"),
        ({"value": "method"}, "column of numbers"),
        ({"baseline": "c"}, "no method 'c'"),
    ],
)
def test_bad_arguments(table, options, message):
    with pytest.raises(ValueError, match=message):
        summarise(table, **{"by": ["n"], **options})
