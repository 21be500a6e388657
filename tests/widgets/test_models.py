"""What the explorers say, against calculations made another way."""

import re
from itertools import combinations

import numpy as np
import pytest

import mamulticast as mm
from mamulticast.widgets import antenna, ao, kkt, tree


def numbers(text):
    return [float(found) for found in re.findall(r"-?\d+\.\d+", text.replace("−", "-"))]


def test_the_antennas_snrs_are_those_of_the_field_response():
    model, paths, worst = antenna.make(), antenna.SCENARIO.draw(antenna.SEED), set()
    for state in model.states():
        x, y = (numbers(c.options[n])[0] for c, n in zip(model.controls, state, strict=True))
        cycles = x * np.sin(paths.theta) * np.cos(paths.phi) + y * np.cos(paths.theta)
        snr = 105 + 20 * np.log10(np.abs(np.sum(paths.gain * np.exp(2j * np.pi * cycles), axis=1)))
        assert numbers(text := model.describe(state))[:3] == pytest.approx(snr, abs=0.051)
        assert f"User {snr.argmin() + 1} is the worst" in text
        worst.add(snr.argmin())
    assert worst == {0, 1, 2}


def test_each_run_climbs_to_where_ao_stops():
    model, problem = ao.make(), ao.SCENARIO.problem(ao.SEED)
    for run, seed in enumerate(ao.STARTS):
        rates = [numbers(model.describe((run, n)))[0] for n in range(model.lengths[run])]
        end = mm.solve(problem, "ao", seed=seed, tolerance=ao.TOLERANCE).rate
        assert rates == sorted(rates) and rates[-1] == pytest.approx(end, abs=0.0051)
        assert "stops here" in model.describe((run, len(rates) - 1))


def test_the_regime_is_that_of_a_search_over_all_beams():
    model, turn, seen = kkt.make(), np.linspace(0, np.pi / 2, 90_001), set()
    for state in model.states():
        snr = (kkt.channels(state) @ [np.cos(turn), np.sin(turn)]) ** 2
        best = snr[:, snr.min(axis=0).argmax()]
        regime = "oth users" if np.ptp(best) < 2e-4 else f"Only user {best.argmin() + 1}"
        assert regime in (text := model.describe(state))
        assert numbers(text)[2:] == pytest.approx(best, abs=0.006)
        seen.add(regime)
    assert len(seen) == 3


def test_both_bounds_find_the_best_placement_and_only_the_tight_one_prunes():
    model, h = tree.make(), tree.SCENARIO.draw(tree.SEED).channels(tree.POSITIONS)
    g = h[0].conj() * h[1] / np.abs(h[0] * h[1])
    optimum = max(abs(sum(three)) ** 2 for three in combinations(g, 3))
    for bound, count in enumerate(model.lengths):
        texts = [model.describe((bound, n)) for n in range(count)]
        found = [numbers(text)[0] for text in texts if "is the best so far" in text]
        assert found[-1] == pytest.approx(optimum, abs=0.0051)
        assert any("pruned" in text for text in texts) == bool(bound)
    assert model.lengths[0] == 4 + 10 + 20 > model.lengths[1]
