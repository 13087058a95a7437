"""Every hook that a plugin may implement.

pluggy checks plugins against these specifications and finds their implementations. `PYTHON_HOOKS`
run in Python, once. The others are compiled, and the search calls them directly.
"""

from __future__ import annotations

from typing import Any, TypeAlias

import pluggy

from lsframework.model.problem import Problem
from lsframework.model.reduction import Reduction

#: `lsframework.plugin.State`, which is built on these specifications.
State: TypeAlias = Any

hookspec = pluggy.HookspecMarker("lsframework")
hookimpl = pluggy.HookimplMarker("lsframework")


class PluginHooks:
    """For plugins of every kind."""

    @hookspec
    def applies_to(self, state: State) -> bool | None:
        """Return False to sit out this run. Plain Python, before `setup`."""

    @hookspec
    def setup(self, state: State) -> None:
        """Create scratch state as attributes of `self`. Plain Python, once for each thread."""

    @hookspec
    def on_move(self, state: State, move: int) -> None:
        """The move is about to be applied."""

    @hookspec
    def after_move(self, state: State, move: int) -> None:
        """The move has been applied."""

    @hookspec
    def on_best(self, state: State) -> None:
        """The current point is the best solution so far."""


class OperatorHooks:
    """An operator offers moves."""

    @hookspec
    def moves_for_row(self, state: State, row: int) -> None:
        """Offer the moves that repair a violated row."""

    @hookspec
    def moves_for_variable(self, state: State, variable: int) -> None:
        """Offer the moves that change a variable for the sake of the objective."""

    @hookspec
    def random_move(self, state: State) -> None:
        """Offer one random move, or none."""

    @hookspec
    def count_slots(self, state: State) -> int | None:
        """Return a number of slots such that each move on offer now is in exactly one."""

    @hookspec
    def move_at(self, state: State, slot: int) -> None:
        """Offer the move in this slot, if it holds one."""


class ScorerHooks:
    """A scorer rates moves: higher is better, and above 0 is an improvement."""

    @hookspec
    def score_infeasible(self, state: State, move: int) -> float | None:
        """Return the move's score while some row is violated."""

    @hookspec
    def score_feasible(self, state: State, move: int) -> float | None:
        """Return the move's score while all rows hold."""


class WeightingHooks:
    """A weighting scheme reshapes the scores when the search stalls."""

    @hookspec
    def update_weights(self, state: State) -> None:
        """Change `state.weight` and `state.objective_weight`."""


class StrategyHooks:
    """A strategy makes the steps of the search."""

    @hookspec
    def satisfy(self, state: State) -> int | None:
        """Return the move to apply while some row is violated, or NO_MOVE."""

    @hookspec
    def optimize(self, state: State) -> int | None:
        """Return the move to apply while all rows hold, or NO_MOVE."""


class SelectionHooks:
    """A selection rule picks among the operators' moves."""

    @hookspec
    def select_decreasing(self, state: State) -> int | None:
        """Return a move of the current mode's pool that scores above 0 and is not tabu."""

    @hookspec
    def select_best(self, state: State, first: int) -> int | None:
        """Return one of the moves from `first` to `state.n_moves - 1`, whatever its score."""


class TabuHooks:
    """A tabu rule keeps the search from undoing its recent steps, which `on_move` shows it."""

    @hookspec
    def is_tabu(self, state: State, move: int) -> bool | None:
        """Return whether the move is barred."""


class ScheduleHooks:
    """A schedule shares the effort among the strategies of a mode, or replaces an adaptive rule."""

    @hookspec
    def next_strategy(self, state: State) -> int | None:
        """Return the one of `state.strategies()` whose turn it is."""

    @hookspec
    def adaptive_rule(self, state: State, subject: str, default: Any) -> Any:
        """Return a record to take the place of `default`, or None. Plain Python, before `setup`."""


class NeighborhoodHooks:
    """A neighbourhood says which variables a large-neighbourhood search may change."""

    @hookspec
    def release_variables(self, state: State, size: int) -> None:
        """Call `state.release` for about `size` variables."""

    @hookspec
    def on_outcome(self, state: State) -> None:
        """Its last sub-problem has ended, as `state.outcome_load` and `state.outcome_gain` say."""


class StartHooks:
    """A start builds the first point."""

    @hookspec
    def construct(self, state: State) -> None:
        """Call `state.assign` for the variables that are to start elsewhere."""


class PresolveHooks:
    """A presolve turns the problem into an easier one. There is no state yet."""

    @hookspec
    def presolve(self, problem: Problem) -> Reduction | None:
        """Return the easier problem with its postsolve, or None. Plain Python."""


def hook_names(*specifications: type) -> tuple[str, ...]:
    return tuple(name for hooks in specifications for name in vars(hooks) if name[0] != "_")


def has_hook(plugin: object, hook: str) -> bool:
    """Whether the plugin, or its class, has a method of this name under `@hookimpl`."""
    return hasattr(getattr(plugin, hook, None), f"{hookimpl.project_name}_impl")


PYTHON_HOOKS = ("applies_to", "setup", "adaptive_rule", "presolve")
ALL_SPECIFICATIONS = (
    PluginHooks,
    OperatorHooks,
    ScorerHooks,
    WeightingHooks,
    StrategyHooks,
    SelectionHooks,
    TabuHooks,
    ScheduleHooks,
    NeighborhoodHooks,
    StartHooks,
    PresolveHooks,
)
COMPILED_HOOKS = tuple(name for name in hook_names(*ALL_SPECIFICATIONS) if name not in PYTHON_HOOKS)
