"""Simulated annealing in cycles of growing length, over the moves of all operators.

No temperature is given. It is steered so that the share of uphill moves that are accepted falls
geometrically from `hot` to `cold` over a cycle, which works at any scale of the objective.
"""

from __future__ import annotations

import math

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, parameter
from lsframework_strategies.jumps import jump_to
from lsframework_strategies.operator_mix import OperatorMix, draw_move

# Effort is counted in units of a nanosecond or two, so that a seed repeats on any machine.
_BATCH_EFFORT = 600
_PROPOSAL_EFFORT = 10
_STAGES = 200


class Annealing(Strategy):
    """Accept random moves of all operators by the Metropolis rule, in cooling cycles."""

    needs = ("score_feasible", "score_infeasible")

    hot: float = parameter(0.1, minimum=1e-9, maximum=0.9)
    cold: float = parameter(0.0003, minimum=1e-9, maximum=0.9)
    #: Each cycle is this much longer than the one before.
    growth: float = parameter(1.15, minimum=1)
    #: The share of cycles that start half cooled from the best solution.
    reheats: float = parameter(0.3, minimum=0, maximum=1)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_operators > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.mix = OperatorMix(state)
        self.temperature = 0.1 * state.objective_scale
        self.stage_effort = 2000.0 + 10.0 * state.n_variables
        self.stage = _STAGES
        self.first_rate = self.hot
        self.stage_end = 0
        self.next_weighting = 0
        self.weighting_period = 2000 + 10 * state.n_variables + 2 * state.n_rows
        self.operator = 0
        self.batch_start = 0
        self.batch_gain = 0.0
        self.n_uphill = 0
        self.n_uphill_accepted = 0
        self.surplus = 0.0
        self.typical_rise = state.objective_scale

    @hookimpl
    def satisfy(self, state: State) -> int:
        return self.step(state)

    @hookimpl
    def optimize(self, state: State) -> int:
        return self.step(state)

    def step(self, state: State) -> int:
        """Propose until a move is accepted or the operator's batch ends."""
        if self.stage == _STAGES:
            return self.start_cycle(state)
        # No move can gain more from the rows than all that they cost now.
        slack = 0.0 if state.n_violated < 32 else math.inf
        for row in state.violated_rows()[:32]:
            slack += state.weight[row] * state.violation(row, state.excess[row])
        first = state.n_moves
        while state.effort < self.batch_start + _BATCH_EFFORT:
            state.drop_moves(first)
            state.effort += _PROPOSAL_EFFORT
            move = draw_move(state, self.operator)
            if move != NO_MOVE and self.accepts(state, move, slack):
                return move
        self.end_batch(state)
        return NO_MOVE

    def accepts(self, state: State, move: int, slack: float) -> bool:
        variables = state.moved_variables(move)
        state.effort += len(variables) * (2 + len(variables) // 3)
        rise = state.objective_weight * state.objective_delta(move)
        if rise > 0:
            self.typical_rise += 0.001 * (rise - self.typical_rise)
        is_hopeless = rise - slack > 16 * self.temperature
        allowed = 0.0 if is_hopeless else -self.temperature * math.log(state.random())
        if rise - slack > allowed:
            state.set_score(move, -rise)
            self.n_uphill += 1
            return False
        score = state.score(move)
        for variable in variables:
            state.effort += 6 + 2 * len(state.rows_of(variable))
        self.n_uphill += int(score < 0)
        if -score > allowed:
            return False
        self.n_uphill_accepted += int(score < 0)
        self.batch_gain += abs(rise) if rise != 0 else 0.01 * self.temperature
        for variable in variables:
            state.effort += 10 + len(state.rows_of(variable)) + len(state.neighbors_of(variable)) // 6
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
        rate = self.first_rate * (self.cold / self.first_rate) ** (self.stage / _STAGES)
        expected = rate * self.n_uphill
        error = (expected - self.n_uphill_accepted) / (expected + self.n_uphill_accepted + 2)
        self.temperature *= math.exp(error * (1.0 if self.stage < 10 else 0.2))
        # Rows can reject any number of moves, which no temperature should make up for.
        self.temperature = max(min(self.temperature, self.typical_rise), 1e-12 * self.typical_rise)
        self.n_uphill = self.n_uphill_accepted = 0
        self.mix.rebalance()
        self.stage += 1
        self.stage_end = state.effort + int(self.stage_effort)
        if self.stage == _STAGES:
            self.stage_effort *= self.growth
            state.pass_turn()

    def start_cycle(self, state: State) -> int:
        self.stage = 0
        self.stage_end = state.effort + int(self.stage_effort)
        self.batch_start = state.effort
        self.first_rate = self.hot
        if state.best_objective < math.inf and state.random() < self.reheats:
            self.first_rate = math.sqrt(self.hot * self.cold)
            return jump_to(state, state.best_value)
        return NO_MOVE
