"""The random draws of a stall, which an audit of single steps cannot judge."""

import math
from collections import Counter

import pytest
from paper import Program
from scipy.stats import chisquare
from searches import Driven

from lsframework_strategies.support.random_step import random_step

# Each variable has one operation, and a later variable's scores higher.
SITUATIONS = {
    "satisfying": Program(
        [(0, 1)] * 4, {(0,): 1}, [({(v,): 1}, 1, math.inf) for v in range(4) for _ in range(v + 1)]
    ),
    "optimization": Program([(0, 1)] * 4, {(v,): -1 - v for v in range(4)}),
}
SHARES = {"satisfying": [0.1, 0.2, 0.3, 0.4], "optimization": [0.25] * 4}


@pytest.mark.parametrize("draws", [1, 3])
@pytest.mark.parametrize("mode", SITUATIONS)
def test_a_stall_takes_the_best_of_uniform_draws(mode, draws):
    driven = Driven(SITUATIONS[mode], ["weighting=none", f"strategies.{mode}.stall_draws={draws}"])
    state, strategy = driven.state, driven.plugins[mode]
    driven.plugins["reversal"].barred_until[:] = 5
    moved = Counter()
    for _ in range(500):
        state.drop_moves(state.n_kept_moves)
        move = strategy.satisfy(state) if mode == "satisfying" else strategy.optimize(state)
        moved[driven.changes(move)[0][0]] += 1

    at_most = [sum(SHARES[mode][:count]) ** draws for count in range(5)]
    expected = [500 * (at_most[v + 1] - at_most[v]) for v in range(4)]
    assert chisquare([moved[v] for v in range(4)], expected).pvalue > 1e-3


def test_the_random_step_goes_either_way_within_bounds():
    driven = Driven(Program([(-1, 1), (0, 3), (-3, 0)], {(0,): 1}))
    steps = Counter(driven.changes(random_step(driven.state, v))[0] for v in [0, 1, 2] * 400)
    assert steps.keys() == {(0, -1), (0, 1), (1, 1), (2, -1)}
    assert steps[0, 1] == pytest.approx(200, abs=35)
