"""Annealing: its rules on worked numbers, and when it may reject a move unscored."""

from types import SimpleNamespace

import numpy as np
import pytest
import structured_models as models
from searches import Driven

import lsframework
from lsframework import Problem
from lsframework.generators import integer_qcqp
from lsframework.plugin import Scorer, hookimpl
from lsframework_scorers.penalized import PenalizedScore
from lsframework_strategies.metropolis.cooling import STAGES, Cooling
from lsframework_strategies.metropolis.operator_mix import OperatorMix

ALONE = models.only("metropolis")


def started_cooling(melts, random=0.25):
    """The typical rise is 120, so the ceiling is 24. The bottom is 1."""
    state = SimpleNamespace(objective_scale=100.0, random=lambda: random)
    cooling = Cooling(state, hot=0.2, cold=0.8)
    cooling.note_rise(20_100.0)
    cooling.start(state, melts)
    return cooling


def temperatures(cooling):
    found = []
    while not cooling.is_over():
        found.append(cooling.temperature)
        cooling.advance()
    return found


def test_a_cycle_melts_cools_and_quenches():
    found = temperatures(started_cooling(melts=True))
    assert len(found) == STAGES
    assert found[:3] == pytest.approx([240] * 3)
    # The top is 1.5 * 16 ** 0.5 = 6.
    assert [found[stage] for stage in (46, 92, 93, 94)] == pytest.approx([6**0.5, 1, 0.6, 0.36])


def test_a_reheat_does_not_melt_and_starts_lower():
    assert started_cooling(melts=False).temperature == pytest.approx(1.5 * 16**0.25)


@pytest.mark.parametrize(
    ("last_gain", "bottom"), [(46, (0.8 * 6**0.5) ** 0.3), (93, (0.8 * 0.6) ** 0.5), (-1, 1)]
)
def test_the_bottom_moves_towards_the_temperature_of_the_last_progress(last_gain, bottom):
    cooling = started_cooling(melts=True)
    for stage in range(STAGES if last_gain >= 0 else 0):
        # The small gains, which never end, sum to less than any temperature.
        cooling.note_objective(-100 * min(stage, last_gain) - 1e-4 * stage)
        cooling.advance()
    temperatures(cooling)
    assert cooling.bottom == pytest.approx(bottom)


def test_operators_get_effort_in_proportion_to_their_gain_per_effort():
    mix = OperatorMix(SimpleNamespace(n_operators=3, adaptive_rule=lambda _, default: default))
    for operator, gain in enumerate([40.0, 10.0, 0.0]):
        mix.charge(operator, 99, gain)
    mix.rebalance()
    batches = [0, 0, 0]
    for _ in range(1290):
        batches[operator := mix.next_operator()] += 1
        mix.charge(operator, 100, 0.0)
    assert batches == pytest.approx([1000, 250, 40], abs=1)


def test_the_first_cycles_grow_faster():
    driven = Driven(models.knapsacks(10, 2), ALONE)
    plugin, lengths = driven.plugins["metropolis"], []
    for _ in range(20):
        lengths.append(plugin.stage_effort)
        plugin.cooling.stage = STAGES - 1
        plugin.end_stage(driven.state)
    assert lengths[:3] == pytest.approx([1020, 1020 * 2.2, 1020 * 2.2 * 1.6])
    assert lengths[-1] / lengths[-2] == pytest.approx(1.1)


class Contrary(Scorer):
    """It likes every move, however far uphill."""

    @hookimpl
    def score_feasible(self, state, move):
        return 1.0

    @hookimpl
    def score_infeasible(self, state, move):
        return 1.0


class ContraryHeir(PenalizedScore):
    def fall(self, state, move):
        return 1.0


MEMBER = [*models.only(), "members.own.strategies=metropolis"]


@pytest.mark.parametrize(
    ("overrides", "plugins", "climbs"),
    [
        (ALONE, [], False),
        (ALONE, [Contrary], True),
        (ALONE, [ContraryHeir], True),
        (MEMBER, [], False),
        (MEMBER, [Contrary], True),
        ([*MEMBER, "members.own.scorers=contrary"], [Contrary], True),
        ([*MEMBER, "members.own.scorers=penalized", "scorers.contrary=on"], [Contrary], False),
    ],
)
def test_only_penalized_lets_a_move_be_rejected_unscored(overrides, plugins, climbs, monkeypatch):
    # Each move from the start rises by 1, which is a million times the temperature.
    driven = Driven(Problem(np.ones(30), bounds=(0, 1)), overrides, plugins=plugins)
    (name,) = (name for name in driven.names if name.endswith("metropolis"))
    driven.run(1)
    driven.plugins[name].cooling.temperature = 1e-6
    scored, score = [], type(driven.state).score
    monkeypatch.setattr(
        type(driven.state), "score", lambda state, move: scored.append(move) or score(state, move)
    )
    driven.run(1)
    assert (driven.state.objective > 0, len(scored)) == (climbs, climbs)


def test_annealing_without_operators_is_refused():
    with pytest.raises(lsframework.ConfigError):
        lsframework.solve(integer_qcqp(30), [*models.only("metropolis"), "operators=off"])
