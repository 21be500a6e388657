import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mamulticast as mm
from mamulticast import report

UP, DOWN, UNSURE = [1.0, 1.1, 0.9], [-1.0, -1.1, -0.9], [1.0, -1.0, 0.3]


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ([UP, UP], "Holds"),
        ([UP, UNSURE], "Holds in part"),
        ([UP, DOWN], "Holds in part"),
        ([DOWN, UNSURE], "Does not hold"),
        ([[0, 0, 0]], "Does not hold"),
        ([UNSURE], "Not shown"),
        ([[1.0]], "Not shown"),
        ([[1.0, 1.1, 0.9, np.nan]], "Not shown"),
        ([], "Not shown"),
    ],
)
def test_the_verdict_follows_the_evidence(columns, expected):
    assert report.verdict(pd.DataFrame(columns).T) == expected
    assert report.verdict(*map(pd.Series, columns)) == expected


def test_an_interval_is_students():
    low, high = stats.ttest_1samp(DOWN, 0).confidence_interval()
    assert report.intervals(pd.Series(DOWN)).iloc[0].tolist() == pytest.approx([-1, low, high])
    assert report.estimate(pd.Series(DOWN)) == "−1.00 ± 0.25"


def test_a_trend_gives_the_paired_changes():
    values = pd.DataFrame({2: UP, 4: np.add(UP, 0.5)})
    assert (
        report.trend(values, "N") == "1.00 ± 0.25 bit/s/Hz at N = 2, and changes by 0.50 to N = 4"
    )


def test_scaling_one_solve_gives_what_solving_at_each_power_does():
    options = {"draws": 3, "workers": 1, "progress": False}
    powers = [-10.0, 25.0]
    solved = mm.run_study(mm.Scenario(), ["ao"], sweep={"power_dbm": powers}, **options).table
    scaled = report.at_powers(mm.run_study(mm.Scenario(), ["ao"], **options).table, 10, powers)
    expected = report.by_draw(solved, "ao", "power_dbm")
    np.testing.assert_allclose(report.by_draw(scaled, "ao", "power_dbm"), expected, atol=1e-5)
    np.testing.assert_allclose(report.rises(expected)[25], expected[25] - expected[-10])
