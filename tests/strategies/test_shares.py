"""The default schedule, on worked numbers."""

from types import SimpleNamespace

import numpy as np
import pytest
import structured_models as models
from searches import Driven

import lsframework
from lsframework_strategies.shares import EffortShares


def test_a_share_follows_the_recent_gains_and_the_effort_in_vain():
    state = SimpleNamespace(spent=np.zeros(2), best_objective=100.0, effort=1000)
    state.adaptive_rule = lambda subject, default: default
    schedule = EffortShares(patience=100.0)
    schedule.setup(state)
    assert schedule.share(state, 0) == 12
    schedule.fruitless[:] = 300
    assert schedule.share(state, 0) == pytest.approx(1 + 11 / 10)
    # The first gains 64 at the effort 1000, and the second 9 at 2000, when that 8 has faded to 1.
    state.best_objective = 36.0
    schedule.credit(state, 0)
    schedule.objective_before, state.best_objective, state.effort = 36.0, 27.0, 2000
    schedule.credit(state, 1)
    assert schedule.gain == pytest.approx([1, 3])
    assert schedule.fruitless == pytest.approx([0, 300 / 16])
    schedule.fruitless[:], state.effort = 1e9, 64_000
    assert schedule.share(state, 1) == pytest.approx(1 + 11 * 0.25 * 0.75)


@pytest.mark.parametrize(("midway", "in_vain"), [(False, 80), (True, 10)])
def test_a_turn_passed_midway_counts_an_eighth(midway, in_vain):
    overrides = [*models.only("metropolis", "row_weighting")]
    driven = Driven(models.knapsacks(8, 2), overrides)
    state, schedule = driven.state, driven.plugins["shares"]
    state.turn = driven.names.index("row_weighting")
    state.effort += 80 - state.effort
    state.pass_turn(midway=midway)
    driven.run(1)
    assert schedule.fruitless[driven.names.index("row_weighting")] == in_vain
    assert not state.passed_midway


@pytest.mark.parametrize("fraction", [0, 0.2, 0.9])
def test_a_config_can_fix_a_share(fraction):
    overrides = [*models.only("metropolis", "row_weighting")]
    overrides += [f"schedule.shares.fixed={{row_weighting:{fraction}}}"]
    driven = Driven(models.knapsacks(30, 3), overrides, jit=True)
    while driven.state.effort < 2e8:
        driven.search.advance(driven.state.steps + 1000)
        list(driven.search.controls.drain_trace())
    spent = driven.state.spent
    assert spent[driven.names.index("row_weighting")] / spent.sum() == pytest.approx(
        fraction, abs=0.05
    )


def test_wrong_fixed_shares_are_named():
    problem, overrides = models.knapsacks(8, 2), models.only("metropolis", "row_weighting")
    for wrong in "{metropolis:0.7,row_weighting:0.4}", "{metropolis:-1}", "0.5":
        with pytest.raises(lsframework.ConfigError, match="fractions that sum to at most 1"):
            Driven(problem, [*overrides, f"schedule.shares.fixed={wrong}"])
    with pytest.warns(UserWarning, match="metroplis has a fixed share, but is no strategy"):
        Driven(problem, [*overrides, "schedule.shares.fixed={metroplis:0.5}"])
