"""The audits in tests/strategies check each update of a run. These check what they cannot."""

import math

import pytest
from paper import Program
from searches import Driven

ONE_OF_TWO_VIOLATED = Program(
    [(0, 5)], {(0,): 1}, [({(0,): 1}, 1, math.inf), ({(0,): 1}, -math.inf, 4)]
)


@pytest.mark.parametrize(("best", "expected"), [(math.inf, 1), (0, 1), (-1, 100)])
def test_the_objectives_weight_rises_to_zeta_while_it_lags(best, expected):
    state = Driven(ONE_OF_TWO_VIOLATED).state
    state.best_objective = best
    for _ in range(150):
        state.update_weights()
    assert (state.weight.tolist(), state.objective_weight) == ([151, 1], expected)


@pytest.mark.parametrize("smoothing", [0, 0.2, 1])
def test_paws_smooths_at_its_rate(smoothing):
    overrides = ["weighting=paws", f"weighting.paws.smoothing={smoothing}"]
    state = Driven(ONE_OF_TWO_VIOLATED, overrides).state
    for _ in range(2000):
        state.update_weights()
    assert state.weight[0] - 1 == pytest.approx(2000 * (1 - smoothing), rel=0.04)
    assert state.weight[1] == 1
