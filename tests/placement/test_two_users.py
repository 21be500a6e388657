from itertools import combinations
from math import comb

import numpy as np
import pytest

import mamulticast as mm
from mamulticast.placement.bab import paper_step, search_tree
from mamulticast.placement.line_of_sight import phasors
from tests.oracles import brute_force_snr, gaussian, sdp_snr, unit_problem


def line_of_sight(seed, candidates, antennas):
    scenario = mm.Scenario(users=2, line_of_sight=True, candidates=candidates, antennas=antennas)
    return scenario.problem(seed)


def best_sum(g, antennas, path=()):
    rest = combinations(range(max(path, default=-1) + 1, len(g)), antennas - len(path))
    return max(abs(g[[*path, *others]].sum()) for others in rest)


@pytest.mark.parametrize("seed", range(2))
def test_exhaustive_and_each_greedy_step_against_an_sdp(seed):
    h = gaussian(seed, 2, 6)
    problem = unit_problem(h, 3)
    found = mm.solve(problem, "exhaustive")
    assert found.snr.min() == pytest.approx(brute_force_snr(problem, sdp_snr), rel=1e-6)
    assert found.nodes == 20
    chosen = [(abs(h) ** 2).min(axis=0).argmax()]
    for _ in range(2):
        chosen.append(max(set(range(6)) - set(chosen), key=lambda m: sdp_snr(h[:, [*chosen, m]])))
    greedy = mm.solve(problem, "greedy")
    assert greedy.indices.tolist() == sorted(chosen) and greedy.nodes == 6 + 5 + 4


@pytest.mark.parametrize("antennas", [1, 2, 3, 5, 9])
@pytest.mark.parametrize("seed", range(6))
def test_bab_and_arc_against_brute_force(seed, antennas):
    problem = line_of_sight(seed, 9, antennas)
    if seed == 4:  # the users are in one direction, so every placement ties
        problem = unit_problem(np.ones((2, 9)), antennas)
    if seed == 5:  # the best phasors straddle the angle ±π
        angles = np.pi + np.linspace(-1.4, 1.4, 9) ** 3
        problem = unit_problem([np.ones(9), np.exp(1j * angles)], antennas)
    h = problem.normalised
    best = (antennas * abs(h[0, 0]) ** 2 + best_sum(h[0].conj() * h[1], antennas)) / 2
    for method, options in [("arc", {}), ("bab", {"bound": "paper"}), ("bab", {"bound": "tight"})]:
        assert mm.solve(problem, method, **options).snr.min() == pytest.approx(best, rel=1e-9)


@pytest.mark.parametrize("bound", ["paper", "tight"])
@pytest.mark.parametrize("seed", range(4))
def test_no_node_is_bounded_below_its_best_leaf(seed, bound):
    problem = line_of_sight(seed, 9, 4)
    g, visits = phasors(problem), search_tree(problem, bound)
    assert all(visit.bound >= best_sum(g, 4, visit.path) ** 2 - 1e-9 for visit in visits)
    found = mm.solve(problem, "bab", bound=bound)
    assert found.nodes == len(visits)
    assert found.expanded == 1 + sum(visit.fate == "expanded" for visit in visits)


@pytest.mark.parametrize(("candidates", "antennas"), [(4, 2), (9, 3), (16, 4), (25, 4)])
def test_the_papers_bound_scores_the_whole_tree_when_m_is_at_least_n_squared(candidates, antennas):
    for seed in range(4):
        problem = line_of_sight(seed, candidates, antennas)
        g = phasors(problem)
        q = np.outer(g.real, g.real) + np.outer(g.imag, g.imag)
        assert paper_step(g) == pytest.approx(2 * abs(q).sum(axis=1).max() + q.diagonal().max())
        found = mm.solve(problem, "bab", bound="paper")
        assert found.nodes == comb(candidates + 1, antennas) - 1
        assert found.expanded == comb(candidates, antennas - 1)
        assert mm.solve(problem, "bab", bound="tight").nodes <= found.nodes


@pytest.mark.parametrize("method", ["bab", "arc"])
def test_other_problems_are_refused_with_a_method_that_fits(method):
    los = line_of_sight(0, 9, 2).channels
    for problem in (
        mm.Scenario(users=3, line_of_sight=True).problem(0),
        mm.Scenario(users=2).problem(0),
        mm.Problem(los * [[1], [1.01]], 2),
        mm.Problem(los, 2, noise_dbm=[-95, -90]),
    ):
        with pytest.raises(ValueError, match="use 'optimal'"):
            mm.solve(problem, method)
