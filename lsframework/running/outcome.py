"""The `Result` of a run."""

from __future__ import annotations

from collections import Counter

import numpy as np

from lsframework.composition.config import Config
from lsframework.model.problem import Problem
from lsframework.running.accounting import checkpoint, summed_accounts
from lsframework.running.alternatives import best_solutions
from lsframework.running.presolving import Presolved
from lsframework.running.result import Result, Status
from lsframework.running.run import Run
from lsframework.search.controls import MOVE_COUNTS
from lsframework.search.counters import summed_counters


def infeasible_result(
    problem: Problem, config: Config, start: np.ndarray, proof: str | None, *presolved: Presolved
) -> Result:
    return Result(
        status="infeasible",
        stop_reason="proved",
        objective=None,
        x=None,
        variable_names=problem.variable_names,
        steps=0,
        search_seconds=0.0,
        seconds_to_best=None,
        history=(),
        operators=_move_counts(config, None, "operators"),
        strategies=_move_counts(config, None, "strategies"),
        violated_rows=problem.evaluate(start).violated_rows,
        proof=proof,
        config=config.as_dict(),
        counters=summed_counters(item for each in presolved for item in each.plugins.items()),
        plugins=summed_accounts(config, presolved, ()),
    )


def result_of(run: Run) -> Result:
    best, presolved = run.incumbent.best, run.presolved
    problem = presolved.original
    status: Status = "feasible" if best else "no_solution"
    status, proof = run.claim or (status, None)
    if best and status == "infeasible":
        # Another thread, or the last check, found a solution within the tolerance after all.
        status, proof = "feasible", None
    searches = run.all_searches
    plugins = [*presolved.plugins.items(), *(p for search in searches for p in search.plugins)]
    closest = min(run.searches, key=lambda search: search.controls.least_violation).state
    processor_seconds, seconds = map(sum, zip((0.0, 0.0), *run.times))
    assert run.stop_reason is not None
    return Result(
        status=status,
        stop_reason=run.stop_reason,
        objective=best.objective if best else None,
        x=best.x if best else None,
        variable_names=problem.variable_names,
        steps=run.steps,
        search_seconds=run.seconds,
        seconds_to_best=best.seconds if best else None,
        history=tuple(run.incumbent.history),
        operators=_move_counts(run.config, run, "operators"),
        strategies=_move_counts(run.config, run, "strategies"),
        violated_rows={}
        if best
        else problem.evaluate(presolved.restore(closest.best_value)).violated_rows,
        proof=proof,
        config=run.config.as_dict(),
        counters=summed_counters(plugins),
        replaced=replacements(run),
        _is_integer=problem.is_integer,
        plugins=(accounts := run.accounts()),
        timeline=[*run.timeline, checkpoint(accounts, run.seconds, run.effort)],
        effort=run.effort,
        bound=run.bound,
        solutions=best_solutions(run),
        processor_share=min(processor_seconds / seconds, 1.0) if seconds else None,
    )


def replacements(run: Run) -> dict[str, list[str]]:
    active = {name for search in run.searches for name, _ in search.plugins}
    replaced: dict[str, list[str]] = {}
    for stand_in in run.config.stand_ins:
        for name in stand_in.replaced_by:
            if name in active and not stand_in.plugin.member:
                replaced.setdefault(name, []).append(stand_in.plugin.name)
    return replaced


def _move_counts(config: Config, run: Run | None, group: str) -> dict[str, dict[str, int]]:
    none = dict.fromkeys(MOVE_COUNTS, 0)
    totals = {chosen.plugin.name: Counter(none) for chosen in config.of_group(group)}
    for search in run.all_searches if run else ():
        for number, (name, plugin) in enumerate(search.plugins):
            if plugin.group == group:
                totals.setdefault(name, Counter(none)).update(search.controls.move_counts(number))
    return {name: dict(total) for name, total in totals.items()}
