"""The runs that a plan asks for, read from the store and indexed for the tables."""

from __future__ import annotations

import dataclasses
import math
import statistics
from collections import defaultdict
from dataclasses import dataclass

from lsframework.experiments.inputs.contenders import Contender
from lsframework.experiments.inputs.instances import Instance, family_of
from lsframework.experiments.inputs.published_results import may_mean
from lsframework.experiments.measures import gap, primal_integral, seconds_to_reach
from lsframework.experiments.report.budget import Budget, counted_budget
from lsframework.experiments.store import Outcome, Store
from lsframework.experiments.store.plan import Plan

Limit = float | None
#: The numbers among a model's stored facts, with their headings.
FEATURES = {
    "n_variables": "Variables",
    "n_rows": "Constraints",
    "density": "Density of the objective",
    "terms_per_variable": "Terms per variable",
    "equality_share": "Share of equalities",
    "continuous_share": "Share of continuous variables",
}
_ENDED = ("feasible", "no_solution")
# These count against a config. Of an outside solver they may be the fault of our adapter.
_BROKEN = ("crashed", "hung")


@dataclass(frozen=True)
class Run:
    instance: str
    contender: str
    seed: int
    time_limit: Limit
    outcome: Outcome
    #: Empty for a merged result.
    key: str = ""


class Results:
    """A `value` is an objective turned to be minimised, and infinite without a solution."""

    def __init__(self, plan: Plan, store: Store) -> None:
        self.plan = plan
        self.limits = plan.definition.time_limit
        self.runs = _load(plan, store)
        merged = dict.fromkeys(result.solver for result in [*plan.merged, *plan.published])
        self.published = list(dict.fromkeys(result.solver for result in plan.published))
        self.contenders = [*plan.contenders, *(Contender(name, "merged") for name in merged)]
        self.names = [contender.name for contender in self.contenders]
        self.kinds = {contender.name: contender.kind for contender in self.contenders}
        self.identities = {contender.name: contender.identity for contender in self.contenders}
        self.budgets = {limit: self._budget(limit) for limit in self.limits}
        self.baseline = plan.definition.baseline or self.names[0]
        self.rivals = [name for name in self.names if name != self.baseline]
        self._models = {run.instance: run.outcome.model for run in self.runs if run.outcome.model}
        self.instances = {
            instance.name: _completed(instance, self._models.get(instance.name, {}))
            for instance in plan.instances
        }
        read_or_awaited = {
            run.instance
            for run in self.runs
            if run.key and run.outcome.status not in ("skipped", "unreadable")
        }
        #: Instances that no solver here could take. Merged results for them do not count either.
        self.left_out = [name for name in self.instances if name not in read_or_awaited]
        self.families: dict[str, list[str]] = {}
        for name, instance in self.instances.items():
            if name not in self.left_out:
                self.families.setdefault(family_of(instance), []).append(name)
        n_seeds = len(plan.definition.seeds)
        #: For the captions of tables, which also stand alone in a terminal or a paper.
        self.mean_note = f" Means over {n_seeds} seeds." * (n_seeds > 1)
        self.median_note = f" Each instance's median of {n_seeds} seeds counts." * (n_seeds > 1)
        self._counted: dict[tuple[str, str, Limit], list[Run]] = defaultdict(list)
        self._timed = {run.contender for run in self.runs if run.key or run.outcome.history}
        self._best_found = dict.fromkeys(self.instances, math.inf)
        self._unrounded = self._values_of_published_runs()
        for run in self.runs:
            if self.counts(run):
                self._counted[run.instance, run.contender, run.time_limit].append(run)
                self._best_found[run.instance] = min(
                    self._best_found[run.instance], self.value(run)
                )

    def _budget(self, limit: Limit) -> Budget:
        if limit is not None:
            return Budget("seconds", limit)
        runs = (run for run in self.runs if run.key and run.time_limit is None)
        return counted_budget([(self.identities[r.contender]["config"], r.outcome) for r in runs])

    def _values_of_published_runs(self) -> dict[tuple[str, float], float]:
        """Each ties with a value that it may mean: the best known, or else the best of a run."""
        values = [self.turned(run.instance, run.outcome.objective) for run in self.runs]
        found = defaultdict(set)
        for run, value in zip(self.runs, values, strict=True):
            found[run.instance].add(value)
        return {
            (run.instance, value): next(
                other
                for other in (self.best_known(run.instance), *sorted(found[run.instance]))
                if may_mean(value, other)
            )
            for run, value in zip(self.runs, values, strict=True)
            if run.contender in self.published
        }

    def counts(self, run: Run) -> bool:
        status, is_ours = run.outcome.status, self.kinds[run.contender] == "config"
        has_result = status in _ENDED or (status in _BROKEN and is_ours)
        has_sense = self.instances[run.instance].sense is not None
        return has_result and has_sense and run.instance not in self.left_out

    def counted(self, instance: str, contender: str, limit: Limit) -> list[Run]:
        """One run for each seed."""
        return self._counted.get((instance, contender, limit), [])

    def ran_on(self, limit: Limit, *contenders: str) -> list[str]:
        """The instances on which all of these have a run that counts."""
        return [
            instance
            for instance in self.instances
            if all(self.counted(instance, contender, limit) for contender in contenders)
        ]

    def active(self, limit: Limit) -> list[str]:
        """The contenders that have any run that counts."""
        return [name for name in self.names if self.ran_on(limit, name)]

    def features(self, instance: str) -> dict[str, float | None]:
        """Runs of earlier releases stored only the sizes."""
        facts = vars(self.instances[instance]) | self._models.get(instance, {})
        return {feature: facts.get(feature) for feature in FEATURES}

    def turned(self, instance: str, number: float | None) -> float:
        """From an objective to its value, and back."""
        if number is None:
            return math.inf
        return 0.0 - number if self.instances[instance].sense == "max" else number

    def best_known(self, instance: str) -> float:
        return self.turned(instance, self.instances[instance].best_known)

    def best_found(self, instance: str) -> float:
        return self._best_found[instance]

    def reference(self, instance: str) -> float:
        """The best known value, or where there is none the best that any run found."""
        known = self.best_known(instance)
        return known if known < math.inf else self.best_found(instance)

    def value(self, run: Run) -> float:
        value = self.turned(run.instance, run.outcome.objective)
        if run.contender in self.published:
            value = self._unrounded[run.instance, value]
        if self.plan.definition.stop_at_best_known and self.best_known(run.instance) < math.inf:
            # A run that jumped past the value must not beat one that was stopped at it.
            return max(value, self.best_known(run.instance))
        return value

    def median(self, instance: str, contender: str, limit: Limit) -> float:
        return statistics.median_low(map(self.value, self.counted(instance, contender, limit)))

    def medians(self, instance: str, limit: Limit) -> dict[str, float]:
        """The value of each contender that ran."""
        names = (name for name in self.names if self.counted(instance, name, limit))
        return {name: self.median(instance, name, limit) for name in names}

    def time_to(self, value: float, instance: str, contender: str, limit: Limit) -> float:
        """The median budget spent to reach a value. Infinite if most seeds never did."""
        runs = self.counted(instance, contender, limit)
        return statistics.median_low(seconds_to_reach(self.history(run), value) for run in runs)

    def has_times(self, contender: str) -> bool:
        return contender in self._timed

    def gap(self, run: Run) -> float | None:
        reference = self.reference(run.instance)
        return (
            gap(self.value(run), reference) if self.counts(run) and reference < math.inf else None
        )

    def primal_integral(self, run: Run) -> float | None:
        """None for a run whose history is not known, such as a merged result."""
        budget = self.budgets[run.time_limit]
        if self.gap(run) is None or not budget.is_limit or not run.key:
            return None
        return primal_integral(self.history(run), self.reference(run.instance), budget.size)

    def history(self, run: Run) -> list[tuple[float, float]]:
        """The budget spent and the value, at each improvement."""
        values = (self.turned(run.instance, found) for _, found in run.outcome.history)
        return list(zip(self.budgets[run.time_limit].spent(run.outcome), values))


def _load(plan: Plan, store: Store) -> list[Run]:
    runs = [
        Run(
            job.instance.name,
            job.contender.name,
            job.seed,
            job.time_limit,
            store.load(job) or Outcome("missing", environment={}),
            job.key,
        )
        for job in plan.jobs
    ]
    for result in [*plan.merged, *plan.published]:
        objective, seconds = result.objective, result.seconds_to_best
        outcome = Outcome(
            "no_solution" if objective is None else "feasible",
            objective=objective,
            seconds_to_best=seconds,
            environment={},
            history=[] if objective is None or seconds is None else [(seconds, objective)],
        )
        runs.append(Run(result.instance, result.solver, result.seed, result.time_limit, outcome))
    return runs


def _completed(instance: Instance, model: dict) -> Instance:
    """What the table leaves open comes from the model as a run read it."""
    model = {key: fact for key, fact in model.items() if hasattr(instance, key)}
    if instance.sense and model.get("sense", instance.sense) != instance.sense:
        # The file is not the model that the table means.
        return Instance(instance.name, path=instance.path, sha256=instance.sha256, **model)
    unknown = {key: fact for key, fact in model.items() if getattr(instance, key) is None}
    return dataclasses.replace(instance, **unknown)
