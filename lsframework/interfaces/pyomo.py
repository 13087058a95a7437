"""Importing this registers the Pyomo solver "lsframework"."""

from __future__ import annotations

import contextlib
import math
import os
import sys
import tempfile
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np

from lsframework import __version__
from lsframework.errors import ConfigError, ModelError
from lsframework.interfaces.extras import require
from lsframework.interfaces.options import solve_with, violations
from lsframework.model.conditions import OrderedSet
from lsframework.model.draft import OBJECTIVE, Draft, TermLists, unused_name
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.problem import Problem
from lsframework.running.result import Result

require("pyomo")
import pyomo.environ as pyo
from pyomo.common.tee import TeeStream
from pyomo.core.base.block import BlockData
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.expr.visitor import identify_variables
from pyomo.network import Port
from pyomo.opt import OptSolver, Solution, SolutionStatus, SolverResults, TerminationCondition
from pyomo.repn import generate_standard_repn
from pyomo.repn.util import categorize_valid_components

__all__ = ["Solver"]

_Path = str | os.PathLike[str]
_COMPONENTS = {
    *(pyo.Block, pyo.Var, pyo.Objective, pyo.Constraint, pyo.SOSConstraint, pyo.Expression),
    *(pyo.Param, pyo.Set, pyo.RangeSet, pyo.Suffix, pyo.ExternalFunction, Port),
}
_CONDITIONS = {
    "optimal": TerminationCondition.optimal,
    "feasible": TerminationCondition.feasible,
    "no_solution": TerminationCondition.noSolution,
    "infeasible": TerminationCondition.infeasible,
}
# Scripts pass these to any solver. They say how a model reaches it, and change nothing here.
_IGNORED = {
    *("symbolic_solver_labels", "file_determinism", "skip_trivial_constraints", "labeler"),
    *("output_fixed_variable_bounds", "row_order", "column_order", "show_section_timing"),
    *("export_nonlinear_variables", "export_defined_variables", "linear_presolve", "scale_model"),
    *("allow_quadratic_objective", "allow_quadratic_constraint", "writer_config", "solver_io"),
    *("io_options", "available", "use_signal_handling", "save_results"),
}
# These ask for what this solver does not have, unless they are empty.
_UNSUPPORTED = {
    *("suffixes", "select", "priorities", "priorities_file"),
    "raise_exception_on_nonoptimal_result",
}


@pyo.SolverFactory.register("lsframework", doc="Local search for mixed-integer quadratic programs")
class Solver(OptSolver):
    """Its `options` are the keywords of `lsframework.solve`."""

    def __init__(self, **keywords: Any) -> None:
        super().__init__(type="lsframework", **keywords)
        kinds = ("linear", "integer", "quadratic_objective", "quadratic_constraint", "sos1", "sos2")
        self._capabilities.update(dict.fromkeys(kinds, True))

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in __version__.split(".") if part.isdigit())

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *,
        options: dict[str, Any] | str | None = None,
        solver_options: dict[str, Any] | None = None,
        options_string: str | None = "",
        timelimit: float | None = None,
        tee: bool = False,
        logfile: _Path | None = None,
        solnfile: _Path | None = None,
        keepfiles: bool = False,
        report_timing: bool = False,
        warmstart: bool = False,
        warmstart_file: _Path | None = None,
        load_solutions: bool = True,
        **others: Any,
    ) -> SolverResults:
        _check_keywords(others)
        reader = _Reader(model)
        chosen = {"verbose": tee, **self.options}
        if timelimit is not None:
            # Pyomo's command takes the keyword from an option, which it passes on as well.
            chosen.pop("timelimit", None)
            chosen["time_limit"] = timelimit
        if solnfile:
            chosen["solution"] = os.fspath(solnfile)
        if warmstart_file:
            chosen["initial"] = warmstart_file
        elif warmstart:
            chosen["initial"] = np.array([variable.value for variable in reader.variables], float)
        for given in (options, solver_options, options_string):
            chosen.update(
                self._options_string_to_dict(given) if isinstance(given, str) else given or {}
            )
        if keepfiles and not logfile:
            descriptor, logfile = tempfile.mkstemp(".lsframework.log")
            os.close(descriptor)
            print(f"Solver log file: '{logfile}'")
        if logfile:
            with _printing_to(logfile, tee=chosen["verbose"]):
                result = solve_with(reader.problem, chosen | {"verbose": True})
        else:
            result = solve_with(reader.problem, chosen)
        if report_timing:
            print(f"{result.search_seconds:12.2f} seconds required for solver")
        results = _results(reader.problem, reader.variables, result)
        if load_solutions and result.x is not None:
            # Only a whole model has `solutions`.
            getattr(model, "solutions", ModelSolutions(model)).load_from(results)
            results.solution.clear()
        return results


def _check_keywords(keywords: dict[str, Any]) -> None:
    for keyword in keywords.keys() - _IGNORED:
        if keyword not in _UNSUPPORTED:
            raise ConfigError(f"solve() has no keyword '{keyword}'. Config keys go into options=.")
        if keywords[keyword]:
            warnings.warn(f"lsframework ignores {keyword}={keywords[keyword]!r}.", stacklevel=3)


@contextlib.contextmanager
def _printing_to(logfile: _Path, tee: bool) -> Iterator[None]:
    with contextlib.ExitStack() as stack:
        try:
            log = stack.enter_context(open(logfile, "w", buffering=1, encoding="utf-8"))
        except OSError as error:
            raise ConfigError(f"Cannot write logfile={logfile}: {error.strerror}") from error
        output = stack.enter_context(TeeStream(log, sys.stdout)).STDOUT if tee else log
        stack.enter_context(contextlib.redirect_stdout(output))
        yield


class _Reader:
    """The active part of a model as a `problem`, whose variables stand for Pyomo's `variables`."""

    def __init__(self, model: Any) -> None:
        _require_plain_components(model)
        self.variables: list[Any] = []
        self._positions: dict[int, int] = {}
        objectives, constraints, ordered_sets = (
            list(model.component_data_objects(kind, active=True))
            for kind in (pyo.Objective, pyo.Constraint, pyo.SOSConstraint)
        )
        if len(objectives) > 1:
            raise ModelError(f"'{objectives[1].name}' is a second objective: deactivate one.")
        terms = TermLists()
        constant = sum(terms.add(OBJECTIVE, self._terms(o.expr, o)) for o in objectives)
        shifts = [terms.add(row, self._terms(c.body, c)) for row, c in enumerate(constraints)]
        members = [self._members(each) for each in ordered_sets]
        for variable in model.component_data_objects(pyo.Var, active=True):
            if not variable.fixed:
                self._keep_if_impossible(variable)

        taken: set[str] = set()
        names = [unused_name(variable.name, taken) for variable in self.variables]
        lower, upper = _sides([_bounds(variable) for variable in self.variables])
        row_lower, row_upper = _sides([(row.lb, row.ub) for row in constraints]) - shifts
        draft = Draft(
            name=model.name,
            sense="min" if all(objective.is_minimizing() for objective in objectives) else "max",
            variable_names=names,
            is_integer=np.array([_is_integer(variable) for variable in self.variables], bool),
            lower=lower,
            upper=upper,
            row_names=[constraint.name for constraint in constraints],
            row_lower=row_lower,
            row_upper=row_upper,
            constant=constant,
            linear=terms.linear(),
            quadratic=terms.quadratic(),
        )
        sets = (
            OrderedSet(each.name, each.level, tuple(names[position] for position in positions))
            for each, positions in zip(ordered_sets, members)
        )
        draft.impose((), sets, is_semi=np.zeros(len(names), bool))
        self.problem = Problem._from_draft(draft)

    def _position(self, variable: Any) -> int:
        if id(variable) not in self._positions:
            self._positions[id(variable)] = len(self.variables)
            self.variables.append(variable)
        return self._positions[id(variable)]

    def _keep_if_impossible(self, variable: Any) -> None:
        """A variable that can have no value makes the model infeasible, even if no row has it."""
        try:
            lower, upper = _bounds(variable)
        except ValueError:
            # A bound is a parameter without a value.
            return
        if lower is None or upper is None:
            return
        if variable.is_integer() and not variable.fixed:
            lower = math.ceil(lower)
        if lower > upper:
            self._position(variable)

    def _terms(self, expression: Any, owner: Any) -> dict[tuple[int, ...], float]:
        # A variable whose coefficient is 0 needs a value too, or the expression has none.
        for variable in identify_variables(expression):
            _require_value_if_fixed(variable)
            if variable.fixed:
                self._keep_if_impossible(variable)
            else:
                self._position(variable)
        parts = generate_standard_repn(expression, quadratic=True)
        if parts.nonlinear_expr is not None:
            raise ModelError(
                f"'{owner.name}' is neither linear nor quadratic: it has "
                f"{str(parts.nonlinear_expr)[:200]}"
            )
        terms: dict[tuple[int, ...], float] = defaultdict(float, {(): float(parts.constant)})
        for variable, coefficient in zip(parts.linear_vars, parts.linear_coefs):
            terms[self._position(variable),] += coefficient
        for pair, coefficient in zip(parts.quadratic_vars, parts.quadratic_coefs):
            terms[tuple(map(self._position, pair))] += coefficient
        return terms

    def _members(self, ordered_set: Any) -> list[int]:
        if ordered_set.level > 2:
            raise ModelError(
                f"'{ordered_set.name}' is an SOS{ordered_set.level}, not SOS1 or SOS2."
            )
        members = [member for member, _ in sorted(ordered_set.get_items(), key=lambda m: m[1])]
        for member in members:
            _require_value_if_fixed(member)
        return list(map(self._position, members))


def _require_plain_components(model: Any) -> None:
    if not isinstance(model, BlockData):
        kind = type(model)
        raise ModelError(
            f"expected a ConcreteModel or a Block, not {kind.__module__}.{kind.__name__}"
        )
    if not model.is_constructed():
        raise ModelError("The model is abstract: solve what its create_instance() returns.")
    _, others = categorize_valid_components(model, valid=_COMPONENTS)
    for kind, components in others.items():
        raise ModelError(
            f"'{components[0].name}' is a {kind.__name__}: first turn it into constraints with one "
            "of Pyomo's transformations."
        )


def _require_value_if_fixed(variable: Any) -> None:
    if variable.fixed and variable.value is None:
        raise ModelError(f"'{variable.name}' is fixed, but has no value.")


def _bounds(variable: Any) -> tuple[float | None, float | None]:
    """Those of a fixed variable are its value, and cross if it may not have that value."""
    if not variable.fixed or variable.value is None:
        return variable.bounds
    value, (lower, upper) = variable.value, variable.bounds
    allowed = round(value, 0) if variable.is_integer() else value
    allowed = allowed if lower is None else max(allowed, lower)
    allowed = allowed if upper is None else min(allowed, upper)
    if abs(allowed - value) <= TOLERANCE:
        return value, value
    return max(allowed, value), min(allowed, value)


def _is_integer(variable: Any) -> bool:
    if variable.fixed or variable.is_continuous():
        return False
    if not variable.is_integer() or (variable.domain.bounds()[0] or 0) % 1:
        raise ModelError(
            f"The domain of '{variable.name}' is neither an interval nor consecutive integers."
        )
    return True


def _sides(pairs: list[tuple[float | None, float | None]]) -> np.ndarray:
    """The lower and the upper sides, of which None is infinite."""
    sides = [
        (-math.inf if low is None else low, math.inf if high is None else high)
        for low, high in pairs
    ]
    return np.array(sides, float).reshape(-1, 2).T


def _results(problem: Problem, variables: list[Any], result: Result) -> SolverResults:
    results = SolverResults()
    results.solver.name = "lsframework"
    results.solver.termination_condition = _CONDITIONS[result.status]
    results.solver.status = TerminationCondition.to_solver_status(_CONDITIONS[result.status])
    results.solver.termination_message = result.stop_reason
    results.solver.message = " ".join(filter(None, (result.proof, violations(result)))) or None
    results.solver.wallclock_time = result.search_seconds
    results.problem.name = problem.name
    results.problem.sense = pyo.minimize if problem.sense == "min" else pyo.maximize
    results.problem.number_of_variables = problem.n_variables
    results.problem.number_of_constraints = problem.n_rows
    ends = ("upper_bound", "lower_bound")[:: 1 if problem.sense == "min" else -1]
    for end, value in zip(ends, (result.objective, result.bound)):
        if value is not None:
            setattr(results.problem, end, value)
    if result.x is None:
        return results
    solution = Solution()
    if result.objective is not None and result.bound is not None:
        solution.gap = abs(result.objective - result.bound)
    solution.status = SolutionStatus(result.status)
    for name, value in result.values.items():
        solution.variable[name] = {"Value": value}
    results.solution.insert(solution)
    # This is where `model.solutions.load_from` looks for the variables behind the names.
    results._smap = pyo.SymbolMap()
    results._smap.addSymbols(zip(variables, problem.variable_names))
    return results
