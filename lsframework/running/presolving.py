"""Runs the presolve plugins one after another, and carries points both ways."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any, NamedTuple, NoReturn

import numpy as np

from lsframework.composition.config import Chosen
from lsframework.composition.diagnosis import Fault, describe_failure, place_of, plugin_error
from lsframework.errors import ConfigError
from lsframework.model.problem import Problem
from lsframework.model.reduction import Reduction
from lsframework.model.reformulation import Reformulation
from lsframework.running.result import Solution
from lsframework.running.start import starting_point
from lsframework.running.workers import calling
from lsframework.search.stopwatch import Stopwatch
from lsframework.search.structure import objective_unit

# A restored point that misses a row or a bound by more than this is no matter of rounding.
_PLAINLY_VIOLATED = 1e-3


class Stage(NamedTuple):
    """What one plugin did."""

    name: str
    plugin: Any
    before: Problem
    reduction: Reduction

    def restore(self, x: np.ndarray) -> np.ndarray:
        if self.reduction.restore is None:
            return x
        with _blamed(self.name, self.plugin, "its restore function"):
            x = np.asarray(self.reduction.restore(x.copy()), np.float64)
            if x.shape != (self.before.n_variables,) or not np.isfinite(x).all():
                raise Fault(f"it must return {self.before.n_variables} finite values")
        return x

    def check_way_back(self, solution: np.ndarray) -> None:
        """Raise if this solution of the easier problem is restored to a worse one, or to none."""
        found = self.before.evaluate(x := self.restore(solution))
        rows = [row for row, by in found.violated_rows.items() if by > _PLAINLY_VIOLATED]
        is_outside = np.maximum(self.before.lower - x, x - self.before.upper) > _PLAINLY_VIOLATED
        faults = {
            "row {} is violated": rows,
            "variable {} is outside its bounds": compress(self.before.variable_names, is_outside),
            "variable {} is no integer": found.fractional,
        }
        for text, names in faults.items():
            for name in names:
                self.refuse(f"a solution was restored to a point where {text.format(name)}")
        promised = self.reduction.problem.evaluate(solution).objective
        if self.is_worse(found.objective, promised):
            self.refuse(
                f"a solution with the objective {promised:.12g} was restored to one with "
                f"{found.objective:.12g}"
            )

    def is_worse(self, objective: float, other: float) -> bool:
        loss = objective - other if self.before.sense == "min" else other - objective
        return loss > 1e-6 * max(objective_unit(self.before), abs(other))

    def refuse(self, text: str) -> NoReturn:
        place = place_of(type(self.plugin).presolve)
        raise plugin_error(f"Plugin '{self.name}' failed in presolve: {text}", place)


class Formulation(NamedTuple):
    """Which problem is searched in place of the user's."""

    is_presolved: bool = True
    #: How the conditions are rewritten.
    reformulation: Reformulation = Reformulation()


class Presolved:
    """`original` is the user's problem, and `problem` the one to search."""

    def __init__(
        self,
        original: Problem,
        plugins: Sequence[Chosen] = (),
        stopwatch: Stopwatch | None = None,
        formulation: Formulation = Formulation(),  # noqa: B008
    ) -> None:
        self.original = self.problem = original
        self._formulation = formulation
        self.plugins: dict[str, Any] = {}
        self.seconds: dict[str, float] = {}
        self.stages: list[Stage] = []
        self._stopwatch = stopwatch or Stopwatch()
        with self._stopwatch:
            self._rewritten = rewritten = formulation.reformulation.presolve(original)
        if rewritten:
            self.stages.append(Stage("reformulation", Reformulation(), original, rewritten))
            self.problem = rewritten.problem
        for chosen in plugins if formulation.is_presolved else ():
            name, before = chosen.plugin.name, self._stopwatch.seconds
            with self._stopwatch:
                plugin = self.plugins[name] = chosen.create()
                with _blamed(name, plugin, "presolve"):
                    reduction = _checked(self.plugins[name].presolve(self.problem), self.problem)
            self.seconds[name] = self._stopwatch.seconds - before
            if reduction:
                self.stages.append(Stage(name, plugin, self.problem, reduction))
                self.problem = reduction.problem

    @property
    def names(self) -> list[str]:
        """The plugins that changed the problem."""
        return [stage.name for stage in self.stages]

    @property
    def is_exact(self) -> bool:
        return all(stage.reduction.is_exact for stage in self.stages)

    @property
    def description(self) -> str:
        if self._rewritten and self._formulation.reformulation.n_widenings:
            return "wider bounds for the conditions"
        return "the model as given"

    def presses_on_a_guess(self, x: np.ndarray) -> bool:
        """Whether a guessed bound, which could be wider, may hold this point back."""
        return self._rewritten is not None and self._rewritten.presses_on_the_guess(x)

    @property
    def can_be_widened(self) -> bool:
        return self._rewritten is not None and self._rewritten.can_be_widened

    def next_formulation(self, best: Solution | None, is_refuted: bool) -> Formulation | None:
        """What to search once `problem` has nothing more to give, and yet nothing is proved.

        A guessed bound is widened. Failing that, the presolve plugins are done without, if they
        left no solution at all or did not promise to keep an optimum.
        """
        is_presolved, reformulation = self._formulation
        if self.can_be_widened:
            cutoff = best.objective if best else None
            return Formulation(is_presolved, reformulation.widened(cutoff))
        stages = [stage for stage in self.stages if stage.name in self.plugins]
        if any(is_refuted or not stage.reduction.is_exact for stage in stages):
            return Formulation(is_presolved=False)
        return None

    def restore(self, x: np.ndarray) -> np.ndarray:
        for stage in reversed(self.stages):
            x = stage.restore(x)
        return x + 0.0  # A copy, and without negative zeros.

    def reduce(self, x: np.ndarray) -> np.ndarray:
        for name, plugin, before, reduction in self.stages:
            with self._stopwatch, _blamed(name, plugin, "its reduce function"):
                if reduction.reduce:
                    x = reduction.reduce(x.copy())
                elif reduction.restore:
                    values = dict(zip(before.variable_names, x.tolist()))
                    x = np.array([values.get(n, np.nan) for n in reduction.problem.variable_names])
                x = starting_point(reduction.problem, x)
        return x

    def refuse_a_broken_way_back(self, solution: np.ndarray) -> None:
        """Raise if some plugin restores this solution of `problem` to a worse one, or to none."""
        for stage in reversed(self.stages):
            # A row multiplies the tolerance of a maximum in it, and that is no plugin's fault.
            if stage.reduction is not self._rewritten:
                stage.check_way_back(solution)
            solution = stage.restore(solution)


def _checked(reduction: object, before: Problem) -> Reduction | None:
    if reduction is None:
        return None
    if not isinstance(reduction, Reduction) or not isinstance(reduction.problem, Problem):
        raise Fault("it must return Reduction(problem, ...) or None")
    if reduction.problem.sense != before.sense:
        raise Fault("the easier problem must have the same sense")
    if reduction.restore is None and reduction.problem.n_variables != before.n_variables:
        raise Fault("the easier problem has other variables, so the Reduction needs restore=")
    return reduction


@contextlib.contextmanager
def _blamed(name: str, plugin: Any, what: str) -> Iterator[None]:
    try:
        with calling(name, what, type(plugin).presolve):
            yield
    except ConfigError:
        raise
    except Exception as error:
        place = place_of(type(plugin).presolve)
        raise describe_failure(f"Plugin '{name}' failed in {what}", error, place) from error
