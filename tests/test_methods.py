"""What every method promises."""

import numpy as np
import pytest

import mamulticast as mm
from mamulticast.methods import METHODS
from tests.oracles import gaussian, known_optima, unit_problem

EXACT = ["optimal", "exhaustive", "bab", "arc"]
SPACED = ["optimal", "swap", "ao", "exhaustive"]
KNOWN = list(known_optima())


def suited(method, seed):
    if method in ("bab", "arc"):
        return mm.Scenario(users=2, candidates=9, antennas=3, line_of_sight=True).problem(seed)
    scenario = mm.Scenario(users=2 if method == "greedy" else 4, candidates=9, antennas=3)
    return scenario.problem(seed, fixed=method == "sdr")


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", METHODS)
def test_the_design_is_feasible_repeatable_and_honestly_scored(method, seed):
    problem = suited(method, seed)
    found = mm.solve(problem, method, seed=seed)
    assert len(set(found.indices)) == 3 and set(found.indices) <= set(range(problem.candidates))
    assert np.linalg.norm(found.beamformer) ** 2 == pytest.approx(0.01)
    snr = abs(problem.channels[:, found.indices].conj() @ found.beamformer) ** 2 / 10**-12.5
    np.testing.assert_allclose(found.snr, snr)
    assert found.rate == pytest.approx(np.log2(1 + snr.min()))
    assert (np.diff(found.history) >= -1e-12).all()
    assert found.history[-1] == pytest.approx(found.rate)
    assert found.upper_bound is None or found.upper_bound >= found.rate
    assert found.proved or method not in EXACT
    np.testing.assert_array_equal(mm.solve(problem, method, seed=seed).beamformer, found.beamformer)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("method", METHODS)
def test_units_and_a_users_phase_change_nothing(method, seed):
    problem = suited(method, seed)
    rate = mm.solve(problem, method).rate
    turned = problem.channels * np.exp(1j * np.arange(1, problem.users + 1))[:, None]
    for same in (mm.Problem(problem.channels * 1e6, 3, -50, -35), mm.Problem(turned, 3)):
        assert mm.solve(same, method).rate == pytest.approx(rate, abs=2e-4)


@pytest.mark.parametrize("method", METHODS)
def test_more_power_scales_the_snr_and_keeps_the_placement(method):
    problem = suited(method, 4)
    low, high = (mm.solve(mm.Problem(problem.channels, 3, p), method) for p in (-20, 40))
    assert low.indices.tolist() == high.indices.tolist()
    assert high.snr.min() == pytest.approx(low.snr.min() * 1e6, rel=1e-5)


@pytest.mark.parametrize(("problem", "snr"), [k[1:] for k in KNOWN], ids=[k[0] for k in KNOWN])
def test_against_known_optima(problem, snr):
    low, high = snr * [1 - 1e-9, 1 + 1e-9]
    exact, heuristics = ["optimal"], ["swap", "ao"]
    if problem.users == 2:
        exact, heuristics = [*exact, "exhaustive"], [*heuristics, "greedy"]
        if np.ptp(abs(problem.channels)) < 1e-9 * abs(problem.channels).max():
            exact += ["bab", "arc"]
    for method in exact:
        found = mm.solve(problem, method, **{"time_limit": None} if method == "optimal" else {})
        assert found.proved and low / (1 + 1e-4) <= found.snr.min() <= high
        assert low <= 2**found.upper_bound - 1 <= high * (1 + 1.01e-4)
    for method in heuristics:
        assert mm.solve(problem, method).snr.min() <= high


def test_the_heuristics_mean_gaps_on_known_optima():
    cases = list(known_optima("default"))

    def gap(method, count=None):
        rates = [(mm.solve(p, method).rate, np.log2(1 + snr[1])) for _, p, snr in cases[:count]]
        return np.mean([best - rate for rate, best in rates])

    assert gap("swap") <= 0.01
    assert 0 <= gap("sparse-sdr", 6) < gap("ao", 6)


@pytest.mark.parametrize("method", METHODS)
def test_a_spacing_rule_is_honoured_or_refused(method):
    users = 3 if method in SPACED else 2
    scenario = mm.Scenario(users=users, candidates=16, antennas=3, spacing=0.25, min_spacing=0.5)
    for seed in range(3):
        if method in SPACED:
            where = mm.solve(scenario.problem(seed), method).positions
            assert np.linalg.norm(where - np.roll(where, 1, axis=0), axis=1).min() >= 0.5
        else:
            with pytest.raises(ValueError, match="min_spacing|fixed array"):
                mm.solve(scenario.problem(seed), method)


@pytest.mark.parametrize("method", [name for name in METHODS if name not in ("bab", "arc")])
def test_a_user_out_of_coverage_is_named(method):
    problem = unit_problem(gaussian(0, 2, 4) * [[1], [0]], 4 if method == "sdr" else 2)
    with pytest.warns(UserWarning, match="row 1"):
        assert mm.solve(problem, method).rate == 0


@pytest.mark.parametrize(
    ("method", "options", "cause"),
    [
        ("best", {}, "the methods are optimal"),
        ("ao", {"time_limit": 1}, "no option time_limit"),
        ("ao", {"starts": 0}, "starts"),
        ("ao", {"seed": -1}, "seed"),
        ("optimal", {"tolerance": 0}, "tolerance"),
        ("optimal", {"time_limit": -1}, "time_limit"),
        ("optimal", {"progress": True}, "function"),
        ("greedy", {}, "two users.*'optimal'"),
        ("sdr", {}, "'sparse-sdr'"),
        ("sparse-sdr", {}, "limit of 100 positions"),
        ("exhaustive", {}, "limit.*'optimal'"),
    ],
)
def test_a_bad_request_names_its_cause(method, options, cause):
    with pytest.raises(ValueError, match=cause):
        mm.solve(mm.Scenario(candidates=400).problem(0), method, **options)
