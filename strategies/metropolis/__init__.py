"""Simulated annealing in cycles of growing length, over the moves of all operators.

A move of score s < 0 is accepted with the probability exp(s / temperature). Cycle k + 1 is longer
than cycle k by the factor max(growth, 1 + 1.2 / k).
"""

from __future__ import annotations

import math

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter
from lsframework_scorers.penalized import PenalizedScore
from lsframework_strategies.metropolis.cooling import Cooling
from lsframework_strategies.metropolis.operator_mix import OperatorMix, draw_move

# Effort is counted in units of a nanosecond or two, so that a seed repeats on any machine.
_BATCH_EFFORT = 600
# The effort of a stage in the first cycle: so much, and so much for each variable.
_FIRST_STAGE_EFFORT, _STAGE_EFFORT_PER_VARIABLE = 1000.0, 2.0
# The first cycles are short, for an early answer. Cycle k grows by at least 1 + _EARLY_GROWTH / k.
_EARLY_GROWTH = 1.2
# The effort between updates of the weights: so much, and so much for each variable and row.
_WEIGHTING_EFFORT, _WEIGHTING_EFFORT_PER_LINE = 2000, 2
# With this many violated rows, a bound on the score is not worth its sum.
_MOST_SUMMED_ROWS = 32
# A rise of this many temperatures is rejected without drawing a number.
_HOPELESS_RISE = 16
# What a move that leaves the objective as it is counts for its operator, against 1 for any other.
_PLATEAU_CREDIT = 0.1


class Annealing(Strategy):
    """Accept random moves of all operators by the Metropolis rule, in cooling cycles."""

    needs = ("score_feasible", "score_infeasible")
    passes_turns = True

    #: The highest temperature to cool from, as a share of an uphill move's typical rise.
    hot: float = parameter(0.4, minimum=1e-6)
    #: The temperature to cool to, as a share of that at which cycles last make progress.
    cold: float = parameter(0.8, minimum=1e-6)
    #: Each cycle is this much longer than the one before.
    growth: float = parameter(1.1, minimum=1)
    #: The share of cycles that reheat the incumbent instead of starting afresh.
    reheats: float = parameter(0.3, minimum=0, maximum=1)
    #: Given a relaxation, a cycle replaces up to this share of the costs by its reduced costs.
    pricing: float = parameter(0.97, minimum=0, maximum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_operators > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.mix = OperatorMix(state)
        self.cooling = Cooling(state, self.hot, self.cold)
        self.stage_effort = _FIRST_STAGE_EFFORT + _STAGE_EFFORT_PER_VARIABLE * state.n_variables
        self.n_cycles = 0
        self.stage_end = 0
        self.next_weighting = 0
        n_lines = state.n_variables + state.n_rows
        self.weighting_period = _WEIGHTING_EFFORT + _WEIGHTING_EFFORT_PER_LINE * n_lines
        self.operator = 0
        self.batch_start = 0
        self.batch_gain = 0.0
        self.priced_share = 0.0
        self.has_score_bound = _is_scored_by_penalized(state, self)

    @hookimpl
    def optimize(self, state: State) -> int:
        return self.step(state)

    satisfy = optimize

    def step(self, state: State) -> int:
        """Propose until a move is accepted or the operator's batch ends."""
        if self.cooling.is_over():
            return self.start_cycle(state)
        if state.n_violated == 0:
            self.cooling.note_objective(state.objective)
        # Under `penalized`, score ≤ slack − rise, since no move gains more from the rows than they
        # cost now. That rejects most moves unscored. An infinite slack has every move scored.
        slack = 0.0 if self.has_score_bound and state.n_violated < _MOST_SUMMED_ROWS else math.inf
        for row in state.violated_rows()[:_MOST_SUMMED_ROWS]:
            slack += state.weight[row] * state.violation(row, state.excess[row])
        first = state.n_moves
        while state.effort < self.batch_start + _BATCH_EFFORT:
            state.drop_moves(first)
            state.effort += 6
            move = draw_move(state, self.operator)
            if move != NO_MOVE and self.accepts(state, move, slack):
                return move
        self.end_batch(state)
        return NO_MOVE

    def accepts(self, state: State, move: int, slack: float) -> bool:
        variables, temperature = state.moved_variables(move), self.cooling.temperature
        rise = state.objective_weight * state.objective_delta(move)
        relief = 0.0
        if self.priced_share > 0:
            relief = self.priced_share * (rise - state.objective_weight * priced_rise(state, move))
            rise -= relief
        if rise > 0:
            self.cooling.note_rise(rise)
        is_hopeless = rise - slack > _HOPELESS_RISE * temperature
        allowed = 0.0 if is_hopeless else -temperature * math.log(state.random())
        if rise - slack > allowed:
            state.set_score(move, -rise)
            return False
        score = state.score(move) + relief
        if -score > allowed:
            return False
        # A random walk's squared distance grows by the square of each move's size.
        self.batch_gain += len(variables) ** 2 * (1.0 if rise != 0 else _PLATEAU_CREDIT)
        return True

    def end_batch(self, state: State) -> None:
        self.mix.charge(self.operator, state.effort - self.batch_start, self.batch_gain)
        if state.effort >= self.next_weighting:
            state.update_weights()
            self.next_weighting = state.effort + self.weighting_period
        if state.effort >= self.stage_end:
            self.end_stage(state)
        self.operator = self.mix.next_operator()
        self.batch_start, self.batch_gain = state.effort, 0.0

    def end_stage(self, state: State) -> None:
        self.mix.rebalance()
        self.cooling.advance()
        self.stage_end = state.effort + int(self.stage_effort)
        if self.cooling.is_over():
            self.n_cycles += 1
            self.stage_effort *= max(self.growth, 1 + _EARLY_GROWTH / self.n_cycles)
            state.pass_turn()

    def start_cycle(self, state: State) -> int:
        self.stage_end = state.effort + int(self.stage_effort)
        self.batch_start = state.effort
        is_reheat = state.best_objective < math.inf and state.random() < self.reheats
        if state.reduced_cost.any():
            self.priced_share = 1 - (1 - self.pricing) ** state.random()
        self.cooling.start(state, not is_reheat)
        return state.jump_to(state.best_value) if is_reheat else NO_MOVE


def _is_scored_by_penalized(state: State, strategy: Strategy) -> bool:
    """Whether that very class scores this strategy's moves. A subclass may score in any way."""
    scorers: dict[str, set[type]] = {}
    own_member = ""
    for name, plugin in state.plugins.items():
        # A member's plugins are named MEMBER.NAME. One without scorers uses those outside all.
        member = name.rpartition(".")[0]
        if plugin is strategy:
            own_member = member
        elif plugin.group == "scorers":
            scorers.setdefault(member, set()).add(type(plugin))
    return scorers.get(own_member, scorers.get("")) == {PenalizedScore}


def priced_rise(state: State, move: int) -> float:
    """The rise in reduced costs. They charge for the capacity used, so barriers are lower."""
    rise, variables, values = 0.0, state.moved_variables(move), state.moved_values(move)
    for index in range(len(variables)):
        variable = variables[index]
        rise += state.reduced_cost[variable] * (values[index] - state.value[variable])
    return rise
