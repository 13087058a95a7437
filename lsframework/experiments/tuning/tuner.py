"""Holds instances out, races trials on the others, and plans the test of the winner."""

from __future__ import annotations

import contextlib
import dataclasses
import os
from collections.abc import Sequence
from typing import Any

from lsframework.errors import ConfigError
from lsframework.experiments.execution.launching import Launcher, count_workers
from lsframework.experiments.execution.progress import Progress, say
from lsframework.experiments.inputs.contenders import Contender, as_text
from lsframework.experiments.inputs.definition import Definition, require_known
from lsframework.experiments.inputs.instances import split
from lsframework.experiments.store import Store
from lsframework.experiments.store.plan import Plan
from lsframework.experiments.tuning import winner
from lsframework.experiments.tuning.proposals import Tried, propose, require_optuna
from lsframework.experiments.tuning.race import Race
from lsframework.experiments.tuning.space import Range, Space

# Trials that run side by side. It is fixed, so that the number of workers changes no result.
_WAVE = 8


def start_of(definition: Definition, contenders: Sequence[Contender]) -> Contender:
    """The baseline is the config that is tuned."""
    configs = {each.name: each for each in contenders if each.kind == "config"}
    if definition.grid or len(definition.time_limit) > 1 or not configs:
        raise ConfigError("Tuning needs a config, one time_limit and no grid. See space.KEY=.")
    if any(each.name == winner.NAME for each in contenders):
        raise ConfigError(f"The winner will be named '{winner.NAME}'. Rename that config.")
    name = definition.baseline or next(iter(configs))
    require_known("baseline", name, list(configs))
    return configs[name]


class Tuner:
    """Refuses at once what it could not tune."""

    def __init__(self, plan: Plan, store: Store) -> None:
        require_optuna()
        self._plan, self._store = plan, store
        self._start = start_of(plan.definition, plan.contenders)
        self._space = Space(plan.definition, self._start)
        self._training, self._held_out = split(plan.instances, plan.definition.holdout)
        own = os.path.realpath(winner.config_folder(store))
        if any(os.path.realpath(folder) == own for folder in self._start.config_dirs):
            raise ConfigError(f"The winner would be written into --config-dir {own}: change out.")

    def run(self) -> Plan:
        """Returns the plan that sets the winner beside the others on the held-out instances."""
        definition, space = self._plan.definition, self._space
        n_trials = definition.trials or 0
        training = dataclasses.replace(self._plan, instances=self._training)
        say(
            f"Tuning {len(space.dimensions)} keys of {self._start.name} in {n_trials} trials, on "
            f"{len(self._training)} instances. {len(self._held_out)} are held out."
        )
        self._store.save_plan(self._test_plan(None, []))
        widest = dataclasses.replace(training, contenders=[self._start] * _WAVE).jobs
        launcher = Launcher(self._store, definition, count_workers(definition, widest), Progress())
        with contextlib.closing(launcher):
            race = Race(training, launcher, self._start, _start_point(space))
            while (n_before := len(race.trials)) <= n_trials:
                tried = [
                    Tried(each.point, len(each.values), race.gap(each)) for each in race.trials
                ]
                race.enter(propose(space, tried, min(_WAVE, n_trials + 1 - n_before)))
                self._store.save_plan(self._test_plan(race, []))
                for record in _records(race)[n_before:]:
                    say(_line(record, n_trials, len(race.instances)))
        return self._test_plan(race, [winner.write_winner(race.leader.contender, self._store)])

    def _test_plan(self, race: Race | None, tuned: list[Contender]) -> Plan:
        held_out = {instance.name for instance in self._held_out}
        tuning = {
            "start": self._start.name,
            "space": self._space.described(),
            "training": [each.name for each in (race.instances if race else self._training)],
            "trials": _records(race) if race else [],
            "winner": race.trials.index(race.leader) if race and tuned else None,
        }
        return dataclasses.replace(
            self._plan,
            instances=sorted(self._held_out, key=self._plan.instances.index),
            contenders=[*self._plan.contenders, *tuned],
            merged=[each for each in self._plan.merged if each.instance in held_out],
            tuning=tuning,
        )


def _start_point(space: Space) -> dict[str, Any]:
    """The start's values, as far as they lie in the space."""
    point = {}
    for key, dimension in space.dimensions.items():
        value: Any = space.start.get(key)
        if isinstance(dimension, Range):
            is_inside = value is not None and dimension.low <= value <= dimension.high
            if is_inside and (value == int(value) or not dimension.is_whole):
                point[key] = value
        elif key in space.start and as_text(value) in dimension:
            point[key] = as_text(value)
    return point


def _records(race: Race) -> list[dict[str, Any]]:
    return [
        {
            "number": number,
            "changes": trial.changes,
            "n_instances": len(trial.values),
            "n_failed": trial.n_failed,
            "gap": race.gap(trial),
            "start_gap": race.gap(race.trials[0], len(trial.values)),
        }
        for number, trial in enumerate(race.trials)
    ]


def _line(record: dict[str, Any], n_trials: int, n_instances: int) -> str:
    line = f"[{record['number']:>{len(str(n_trials))}}/{n_trials}] "
    line += f"gap {record['gap']:.2%} against the start's {record['start_gap']:.2%}"
    if record["n_instances"] < n_instances:
        line += f", dropped after {record['n_instances']} instances"
    return line + f", {record['n_failed']} runs failed" * bool(record["n_failed"])
