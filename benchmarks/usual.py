"""The usual script: the paper's AO, with the CVXPY problem built anew at every SCA step.

It has the start, the stopping rules, the solver and the position search of ``ao``. Its
users form one vector constraint; a loop over them, which is common, is slower still.
"""

import cvxpy as cp
import numpy as np

from mamulticast import Problem, Solution
from mamulticast.beamforming.sca import random_beam
from mamulticast.checks import Array
from mamulticast.placement.position_search import position_search
from mamulticast.problem import snr_of, solution

TOLERANCE = 1e-4


def _sca(h: Array, beam: Array) -> Array:
    h = h / np.linalg.norm(h, axis=1).min()
    while True:
        w, r = cp.Variable(len(beam), complex=True), cp.Variable()
        anchor = h.conj() @ beam
        tangents = 2 * cp.real((anchor[:, None] * h).conj() @ w) - abs(anchor) ** 2 >= r
        cp.Problem(cp.Maximize(r), [tangents, cp.norm(w) <= 1]).solve(solver="CLARABEL")
        step = np.asarray(w.value)
        before, beam = snr_of(h, beam).min(), step / np.linalg.norm(step)
        if snr_of(h, beam).min() <= before * (1 + TOLERANCE):
            return beam


def usual_ao(problem: Problem, seed: int) -> Solution:
    """Run AO once from a random start."""
    rng, h = np.random.default_rng(seed), problem.normalised
    indices = rng.permutation(problem.candidates)[: problem.antennas]
    beam = random_beam(rng, problem.antennas)
    while True:
        before = snr_of(h[:, indices], beam).min()
        beam = _sca(h[:, indices], beam)
        indices = position_search(problem, indices, beam, tolerance=TOLERANCE)
        if snr_of(h[:, indices], beam).min() <= before * (1 + TOLERANCE):
            return solution(problem, indices, beam)
