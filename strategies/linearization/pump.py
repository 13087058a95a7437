"""A feasibility pump (Fischetti, Glover and Lodi, 2005; Bonami et al., 2009) on linearisations."""

from __future__ import annotations

import numpy as np

from lsframework.plugin import State
from lsframework_strategies.linearization.alternation import FAR, Alternation, Pausing, Way

# A round's reach is 10 to a random power in this range.
_REACH_EXPONENTS = -0.5, 2
# The objective's weight falls by this factor in each round.
_OBJECTIVE_DECAY = 0.1
# The spread of the random factors on the distances.
_NOISE = 0.5
# The same on the costs, when it looks for a further solution to restart from.
_RESTART_NOISE = 1.5
# How far the continuous variables are shaken: at first, off the first choice, and between rounds.
_FIRST_SHAKE, _SADDLE_SHAKE, _ROUND_SHAKE = 0.5, 0.1, 0.02
# The reach of the descent from each choice of integers.
_DESCENT_REACH = 0.3
# The factor on the work limit after a choice that found nothing in time.
_WORK_GROWTH = 1.5
# A difference that rounds to 0 at this many decimals is no push.
_PUSH_DIGITS = 4
# With more rows, the first work limit hardly suffices for one linear program.
_MANY_ROWS = 10_000


class Pump:
    """It alternates between a fractional point x that satisfies the rows, and integers near x.

    Round 0 minimises the objective c over the linear rows. Round k minimises, over the rows
    linearised at x and with log-normal factors on the second term,

        0.1^k · c  +  (the largest cost) · (1 − 2x for a binary, less the variable's push)

    The *push* of an integer counts how often x lay above its last choice, less how often below. A
    round in which each way of searching runs out of work multiplies the work limit by 1.5, except
    in a restart. There the costs c get log-normal factors too.
    """

    def __init__(self, state: State, halves: Alternation) -> None:
        self._halves = halves
        self._everything = np.ones(state.n_variables, bool)
        self._point = np.zeros(state.n_variables)
        self._push = np.zeros(state.n_variables)
        self._n_rounds = 0

    def next_point(self, state: State) -> Pausing[np.ndarray]:
        halves, is_first = self._halves, self._n_rounds == 0
        # The first choice is by the objective and the linear rows alone.
        reach = FAR if is_first else 10 ** halves.random.uniform(*_REACH_EXPONENTS)
        if is_first:
            center = halves.shaken(state, state.best_value, _FIRST_SHAKE)
        else:
            center = yield from self._relaxed(state)
        pull = (state.is_binary * (1 - 2 * center) - self._push) * halves.noise(state, _NOISE)
        spread = _RESTART_NOISE * (state.best_objective < np.inf)
        costs = (
            _OBJECTIVE_DECAY**self._n_rounds
            * (halves.noise(state, spread) if spread else np.ones(state.n_variables)),
            pull * (not is_first),
            1 - is_first,
        )
        ways, n_failures = _ways(state), halves.solver.failures
        while ways:
            guess, is_exhausted = yield from halves.choose_integers(
                state, center, self._everything, reach, *costs, ways[0]
            )
            if guess is not None or (is_exhausted and reach == FAR):
                break
            if state.out_of_time() or halves.solver.failures > n_failures:
                break
            reach, ways = (FAR, ways) if is_exhausted else (reach, ways[1:])
        if guess is None and not is_exhausted and state.best_objective == np.inf:
            halves.work *= _WORK_GROWTH
        # A vertex is often a saddle, where the linearisation shows no descent.
        guess = halves.shaken(state, center if guess is None else guess, _SADDLE_SHAKE * is_first)
        self._point = yield from halves.completed(state, guess, _DESCENT_REACH)
        self._n_rounds += 1
        return self._point

    def _relaxed(self, state: State) -> Pausing[np.ndarray]:
        """A point that satisfies the rows, with the integers near their last choice."""
        halves, chosen = self._halves, self._point
        inwards = np.where(chosen == state.lower, 1.0, -1.0 * (chosen == state.upper))
        cost = state.is_integer * inwards * halves.noise(state, _NOISE)
        relaxed = yield from halves.relaxed(state, halves.shaken(state, chosen, _ROUND_SHAKE), cost)
        self._push += state.is_integer * np.sign(np.round(relaxed - chosen, _PUSH_DIGITS))
        return relaxed


def _ways(state: State) -> list[Way]:
    """The ways to try in each round. `propagate` is the quickest, but heeds the costs least."""
    if state.best_objective < np.inf:
        return ["default"]
    if state.problem.n_rows > _MANY_ROWS:
        return ["propagate", "default", "dive"]
    # On a linear model, other strategies try SCIP's and HiGHS's heuristics.
    if state.problem.category == "ILP":
        return ["dive", "propagate", "default"]
    return ["default", "dive", "propagate"]
