"""Compiled runs, audited step by step against an independent transcription of the paper."""

from collections import Counter

import numpy as np
import pytest
from auditor import Deviation, Rules, audit, audit_draws
from paper import Program
from programs import CATEGORIES, random_program, to_problem
from searches import Driven

from lsframework.plugin import hookimpl
from lsframework_operators.free import FreeMove
from lsframework_strategies.tabu import ReversalTabu

OPERATORS = ("sat", "exp", "inc", "free")
ABLATIONS = {
    f"operators=no_{dropped}": Rules(operators=tuple(n for n in OPERATORS if n != dropped))
    for dropped in OPERATORS[1:]
}
# Overrides, the rules that they stand for, and something that the audit must have come across.
VARIANTS = {
    **{text: (rules, ("greedy", "sat")) for text, rules in ABLATIONS.items()},
    "tabu=off": (Rules(tenures=None), ("stall", "sat")),
    "tabu.reversal.min_tenure=1 tabu.reversal.max_tenure=2": (Rules(tenures=(1, 2)), "barred"),
    "scorers=progress": (Rules(progress_share=0.5), ("greedy", "sat")),
    "weighting=none": (Rules(weighting="none"), ("stall", "sat")),
    "weighting=paws weighting.paws.smoothing=0.3": (Rules(weighting="paws"), "smoothed"),
    "weighting.additive.zeta=4": (Rules(zeta=4), "capped"),
    "weighting.additive.feasibility_first=true": (Rules(feasibility_first=True), ("greedy", "exp")),
    "strategies.satisfying.stall_draws=3 strategies.optimization.stall_draws=3": (
        Rules(stall_draws=3),
        ("stall", "exp"),
    ),
    "selection.bms.t=2": (Rules(t=2), "sampled"),
}


def audited(overrides, rules, programs, n_steps, **options):
    seen = Counter()
    for program in programs:
        driven = Driven(program, overrides.split(), **{"jit": True} | options)
        seen += audit(driven, program, rules, n_steps)
    return seen


@pytest.mark.parametrize("category", CATEGORIES)
def test_the_default_is_ls_iqcqp(category):
    programs = [random_program(category, seed) for seed in (0, 2, 5, 6)]
    assert {to_problem(program).category for program in programs} == {category}

    seen = audited("", Rules(), programs, 400)

    for operator in OPERATORS[-1 if category == "QUBO" else 0 :]:
        assert seen["greedy", operator]
    assert seen["stall", "optimization"]
    assert seen["stall", "free" if category == "QUBO" else "sat"]
    assert all(seen["tenure", tenure] for tenure in range(3, 13))
    audit_draws(seen, Rules())
    assert seen["barred"]
    assert seen["capped"]


@pytest.mark.parametrize("overrides", VARIANTS)
def test_a_variant_changes_its_own_rule_alone(overrides):
    rules, expected = VARIANTS[overrides]
    programs = [random_program("LCQP", 0), random_program("QCQP", 5)]
    assert audited(overrides, rules, programs, 200)[expected]


def test_pools_larger_than_t():
    programs = [random_program("LCQP", 1, n_variables=24, n_rows=6, row_length=12)]
    assert audited("selection.bms.t=4", Rules(t=4), programs, 100)["sampled"] > 20


def test_stalls_that_find_no_operation():
    odd_sum = ({(0,): 2, (1,): 2, (2,): 3, (3,): 1}, 8, 8)
    objective = {(0,): 1, (1,): -1, (2,): 1, (3,): 1}
    program = Program([(0, 1), (0, 1), (0, 1), (1, 1)], objective, [odd_sum])
    seen = audited("", Rules(), [program], 200)
    assert seen["stall", "satisfying"]
    assert seen["stall", "optimization"]
    assert seen["stall", None]


@pytest.mark.parametrize(
    ("overrides", "complaint"),
    [
        ("operators=no_inc", "passed over|no unit step"),
        ("scorers=progress", "wrong score|passed over"),
        ("weighting=none", "wrong weights"),
        ("weighting.additive.zeta=5", "wrong weights"),
        ("tabu=off", "wrong tenure"),
        ("tabu.reversal.max_tenure=13", "wrong tenure"),
        ("selection.bms.t=2", "passed over"),
    ],
)
def test_the_auditor_catches_a_wrong_variant(overrides, complaint):
    programs = [random_program("LCQP", seed) for seed in range(4)]
    with pytest.raises(Deviation, match=complaint):
        audited(overrides, Rules(), programs, 400)


class Amnesia(ReversalTabu):
    @hookimpl
    def on_move(self, state, move):
        if state.steps % 5 == 0:
            self.barred_until[:] = -1
        ReversalTabu.on_move(self, state, move)


class OneBarEach(ReversalTabu):
    @hookimpl
    def on_move(self, state, move):
        self.barred_until[state.moved_variables(move)] = -1
        ReversalTabu.on_move(self, state, move)


class Hasty(ReversalTabu):
    @hookimpl
    def on_move(self, state, move):
        self.barred_until[self.barred_until == state.steps + 1] -= 1
        ReversalTabu.on_move(self, state, move)


class KeepsTheLongerBar(ReversalTabu):
    @hookimpl
    def on_move(self, state, move):
        before = self.barred_until.copy()
        ReversalTabu.on_move(self, state, move)
        self.barred_until[:] = np.maximum(self.barred_until, before)


class FavoursTheShortest(ReversalTabu):
    @hookimpl
    def on_move(self, state, move):
        self.max_tenure = 12 if state.steps % 4 else 3
        ReversalTabu.on_move(self, state, move)


class Blinks(ReversalTabu):
    @hookimpl
    def is_tabu(self, state, move):
        return state.steps % 5 > 0 and ReversalTabu.is_tabu(self, state, move)


class Lingers(ReversalTabu):
    @hookimpl
    def is_tabu(self, state, move):
        return state.steps <= self.barred_until[state.moved_variables(move)[0]].max()


@pytest.mark.parametrize(
    ("rule", "complaint"),
    [
        (Amnesia, "lifted"),
        (OneBarEach, "lifted"),
        (Hasty, "lifted"),
        (KeepsTheLongerBar, "depends on the bar|uneven"),
        (FavoursTheShortest, "uneven"),
        (Blinks, "not in the pool|is tabu"),
        (Lingers, "passed over"),
    ],
)
def test_the_auditor_catches_a_wrong_tabu_rule(rule, complaint):
    programs = [random_program("QUBO", seed) for seed in (0, 2)]
    with pytest.raises(Deviation, match=complaint):
        audit_draws(audited("", Rules(), programs, 400, plugins=[rule], jit=False), Rules())


class UnitStep(FreeMove):
    """Wrong: one step downhill, where the paper goes to the minimum."""

    @hookimpl
    def moves_for_variable(self, state, variable):
        first = state.n_moves
        self.descend(state, variable)
        if state.n_moves > first:
            rises = state.moved_values(first)[0] > state.value[variable]
            state.drop_moves(first)
            state.propose(variable, state.value[variable] + (1 if rises else -1))


def test_the_auditor_catches_a_wrong_operator():
    program = Program([(0, 9)], {(0, 0): 1, (0,): -10})
    driven = Driven(program, ["operators.free=off"], plugins=[UnitStep])
    driven.names[driven.names.index("unit_step")] = "free"
    with pytest.raises(Deviation, match="not in the pool"):
        audit(driven, program, Rules(), 1)
