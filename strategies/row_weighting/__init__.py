"""Row weighting, in the manner of NuMVC (Cai et al., 2013) and RWLS (Gao et al., 2015).

A step repairs a violated row with its best variable, and rows that stay violated gain weight. Once
there is a solution, a linear objective is held below it: whenever a repair lifts it too high, the
change that loses least score for each unit of objective brings it down again. That loss is also the
price at which repairs count the objective. A one-hot row that holds is kept so, by swaps.

In a member, the member's own operators, scorer, weighting scheme and tabu rule take part.
"""

from __future__ import annotations

import math

import numpy as np

from lsframework.plugin import NO_MOVE, State, Strategy, hookimpl, objective_grain, parameter
from lsframework_strategies.row_weighting.member_parts import parts_of
from lsframework_strategies.row_weighting.priced_point import PricedPoint
from lsframework_strategies.support.cutoffs import cutoff_below

# One call of the hook makes steps for this much effort, which spreads the cost of the call.
_CALL_EFFORT = 400
# A turn lasts this much effort, plus that of a jump, plus the run's effort over the divisor.
_TURN_EFFORT, _TURN_DIVISOR = 100_000, 40
# The effort per variable of a jump of the state. As much is searched between two offered solutions.
_JUMP_EFFORT = 20
# A step looks at no more than this many variables, which follow a random one.
_MOST_SCANNED = 2000
# Of the variables whose scores take work to compute, a step samples about this many.
_MOST_EVALUATED = 40
# A step raises the weights of at most this many violated rows.
_MOST_RAISED = 64
# A descent does not undo one of the last this many moves.
_DESCENT_TENURE = 1
# A continuous descent goes this many times as far as the cutoff, so that rounding cannot stop it.
_OVERSHOOT = 1.01
# Each descent moves the price by this share of the way to its own loss per unit of objective.
_PRICE_SMOOTHING = 0.1
# Continuous variables would creep to their optimum, so a solution must gain this share of it.
_LEAST_CONTINUOUS_GAIN = 1e-4


class RowWeighting(Strategy):
    """Repair violated rows by growing weights, with the objective held below the best so far."""

    passes_turns = True

    #: A repair does not undo one of the last this many moves, or up to twice as many.
    tenure: int = parameter(3, minimum=0)
    #: Given a relaxation, a turn counts its reduced costs up to this many times. 0 ignores them.
    pricing: float = parameter(30.0, minimum=0)

    @hookimpl
    def applies_to(self, state: State) -> bool:
        return state.n_entries > 0

    @hookimpl
    def setup(self, state: State) -> None:
        self.optimizes = len(state.problem.objective_quadratic) == 0
        self.point = PricedPoint(state, state.linear * self.optimizes)
        self.parts = parts_of(state, self, self.point)
        self.grain = state.shared(objective_grain)
        is_continuous = not state.is_integer[state.objective_variables].all()
        self.least_gain = _LEAST_CONTINUOUS_GAIN * is_continuous
        self.cutoff = math.inf
        self.price = self.turn_pricing = 0.0
        self.turn_end = self.next_offer = 0
        # The best change seen in this step, and the variable that swaps with it, or -1.
        self.chosen, self.chosen_value, self.chosen_partner, self.merit = -1, 0.0, -1, 0.0
        # An operator's move that has beaten that change.
        self.chosen_move = NO_MOVE

    @hookimpl
    def optimize(self, state: State) -> int:
        point = self.point
        if state.best_objective < math.inf and not self.optimizes:
            state.pass_turn()
            return NO_MOVE
        if self.turn_end == 0:
            self.start_turn(state)
        move = self.parts.fetch_state()
        if move != NO_MOVE:
            return move
        step_end = state.effort + (1 if self.parts.are_used else _CALL_EFFORT)
        while state.effort < step_end:
            state.effort += 30
            self.chosen, self.chosen_move, self.merit = -1, NO_MOVE, -math.inf
            if point.objective > self.cutoff:
                self.choose_descent(state)
            elif point.n_violated > 0:
                self.choose_repair(state)
            else:
                point.save()
                grain = max(
                    self.grain, self.least_gain * max(abs(point.objective), state.objective_scale)
                )
                self.cutoff = cutoff_below(point.objective, grain, state.objective_tolerance)
            if self.chosen_move != NO_MOVE:
                self.parts.make(state, self.chosen_move)
            elif self.chosen >= 0:
                point.move(state, self.chosen, self.chosen_value)
                if self.chosen_partner >= 0:
                    point.move(state, self.chosen_partner, 1 - self.chosen_value)
            point.n_steps += 1
        if state.effort >= self.turn_end:
            self.turn_end = self.next_offer = 0
            state.pass_turn()
            # The state meets only this search's solutions, and none of its near misses.
            if 0 < point.total_violation < state.pool.violation[-1] and state.pool.violation[0] > 0:
                state.add_to_pool(point.offer())
        if self.parts.are_used:
            if self.turn_end == 0:
                return self.parts.return_state(state)
            return self.parts.fetch_state() if self.chosen_move == NO_MOVE else self.chosen_move
        if point.saved_objective < state.best_objective and state.effort >= self.next_offer:
            self.next_offer = state.effort + _JUMP_EFFORT * state.n_variables
            return state.jump_to(point.saved)
        return NO_MOVE

    satisfy = optimize

    def start_turn(self, state: State) -> None:
        point = self.point
        if point.n_steps == 0:
            point.begin(state)
        if state.best_objective < self.cutoff:
            for variable in range(state.n_variables):
                if point.value[variable] != state.best_value[variable] and not state.out_of_time():
                    point.move(state, variable, state.best_value[variable])
            point.objective = state.best_objective
        self.parts.borrow_state(state)
        length = _TURN_EFFORT + _JUMP_EFFORT * state.n_variables + state.effort // _TURN_DIVISOR
        self.turn_end = state.effort + length
        self.turn_pricing = (1 + self.pricing) ** state.random() - 1

    def surcharge(self, state: State, variable: int) -> float:
        """What raising the variable by one costs beside its objective, by the relaxation."""
        return self.turn_pricing * state.reduced_cost[variable]

    def consider(self, variable: int, value: float, partner: int, merit: float) -> None:
        """Of two equals, the one that has rested longer is chosen."""
        if self.parts.are_used:
            repairs = self.point.objective <= self.cutoff
            merit = self.parts.judge_change(variable, value, partner, merit, self.merit, repairs)
        moved_at = self.point.moved_at
        if merit > self.merit or (
            merit == self.merit and moved_at[variable] < moved_at[self.chosen]
        ):
            self.chosen, self.chosen_value = variable, value
            self.chosen_partner, self.merit = partner, merit

    def consider_operators(self, state: State, row: int, latest: int) -> None:
        """Their moves compete with the chosen repair of this row, or for -1 with the descent."""
        self.chosen_move, self.merit = self.parts.best_move(
            state, row, self.chosen, latest, self.price, self.turn_pricing, self.merit
        )

    def choose_descent(self, state: State) -> None:
        point, total = self.point, self.point.n_downhill
        count, latest = min(total, _MOST_SCANNED), point.n_steps - 1 - _DESCENT_TENURE
        first = state.random_below(total) if count < total else 0
        for index in range(first, first + count):
            variable = point.downhill[index if index < total else index - total]
            cost, old = point.cost[variable], point.value[variable]
            if point.is_kept[variable] and point.group_row[variable] < 0:
                step = point.flip[variable]
                score = point.score[variable] - self.price * self.surcharge(state, variable) * step
                if score >= self.merit * abs(cost) and point.moved_at[variable] <= latest:
                    self.consider(variable, old + step, -1, score / abs(cost))
            elif point.moved_at[variable] > latest or state.random_below(count) >= _MOST_EVALUATED:
                continue
            elif point.is_held(variable):
                self.consider_swaps(state, variable, latest, True)
            else:
                size = (point.objective - self.cutoff) / abs(cost)
                size = np.ceil(size) if state.is_integer[variable] else _OVERSHOOT * size
                value = state.clamp(variable, old - math.copysign(size, cost))
                if value != old:
                    merit = point.score_of(state, variable, value) / abs(cost * (value - old))
                    self.consider(variable, value, -1, merit)
        state.effort += 2 * count
        if self.chosen >= 0:
            self.price += _PRICE_SMOOTHING * (max(-self.merit, 0.0) - self.price)
        if self.parts.are_used:
            self.consider_operators(state, -1, latest)

    def consider_swaps(self, state: State, variable: int, latest: int, descends: bool) -> None:
        """The swaps within a held one-hot row that flip this variable."""
        point, row = self.point, self.point.group_row[variable]
        # Each flip alone would break the row, and its score says so.
        own_score = point.score[variable] + 2 * point.weight[row] * point.row_cost(
            row, state.row_scale[row]
        )
        first, count = point.active_position[row], 1
        if point.value[variable] == 1:
            first, count = point.rows.start[row], state.row_length[row]
        for other in point.rows.variable[first : first + count]:
            rise = point.flip[variable] * (point.cost[variable] - point.cost[other])
            merit = own_score + point.score[other]
            if other != variable and point.moved_at[other] <= latest and (rise < 0 or not descends):
                surcharge = self.surcharge(state, variable) - self.surcharge(state, other)
                merit -= self.price * surcharge * point.flip[variable]
                merit = -merit / rise if descends else merit - self.price * rise
                self.consider(other, point.value[variable], variable, merit)
        state.effort += 5 + 3 * count

    def choose_repair(self, state: State) -> None:
        point = self.point
        row = point.violated[state.random_below(point.n_violated)]
        tenure = self.tenure + state.random_below(self.tenure + 1)
        self.consider_repairs(state, row, tenure)
        if self.parts.are_used:
            self.consider_operators(state, row, point.n_steps - 1 - tenure)
        is_stalled = self.merit <= 0 or self.cutoff < math.inf
        if is_stalled and self.parts.has_weighting:
            self.parts.update_weights(state)
        elif is_stalled:
            first = state.random_below(point.n_violated)
            for index in range(first, first + min(point.n_violated, _MOST_RAISED)):
                point.raise_weight(state, point.violated[index % point.n_violated])
        if self.chosen < 0 and self.chosen_move == NO_MOVE:
            self.consider_repairs(state, row, -1)

    def consider_repairs(self, state: State, row: int, tenure: int) -> None:
        """A tenure of -1 leaves it to the member's tabu rule to bar anything."""
        point, rows = self.point, self.point.rows
        start, length, excess = rows.start[row], state.row_length[row], point.excess[row]
        count, latest = min(length, _MOST_SCANNED), point.n_steps - 1 - tenure
        first = state.random_below(length) if count < length else 0
        n_unkept = min(point.n_unkept[row], count)
        for index in range(first, first + count):
            position = start + (index if index < length else index - length)
            variable = rows.variable[position]
            step = point.flip[variable]
            if point.is_kept[variable] and step * rows.coefficient[position] * excess >= 0:
                continue
            if point.is_held(variable):
                self.consider_swaps(state, variable, latest, False)
            elif point.moved_at[variable] > latest:
                continue
            elif point.is_kept[variable]:
                rise = (point.cost[variable] + self.surcharge(state, variable)) * step
                merit = point.score[variable] - self.price * rise
                can_win = merit >= self.merit or (self.parts.are_used and self.parts.has_scorer)
                if can_win and (point.has_news[variable] or tenure < 0):
                    self.consider(variable, point.value[variable] + step, -1, merit)
            elif n_unkept <= _MOST_EVALUATED or state.random_below(n_unkept) < _MOST_EVALUATED:
                value = point.repairing_value(state, rows.entry[position])
                if value != point.value[variable]:
                    cost = point.cost[variable] + self.surcharge(state, variable)
                    rise = cost * (value - point.value[variable])
                    merit = point.score_of(state, variable, value) - self.price * rise
                    self.consider(variable, value, -1, merit)
        state.effort += 3 * count
