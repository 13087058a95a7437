"""Scores a plugin file against a baseline, for programs that propose plugins."""

from __future__ import annotations

import dataclasses
import os
import warnings
from collections.abc import Iterable
from typing import Any

from lsframework.composition.overrides import key_of, parse
from lsframework.composition.parameters import build
from lsframework.errors import ConfigError
from lsframework.experiments.inputs.contenders import BUDGETS, Contender
from lsframework.experiments.inputs.definition import Definition
from lsframework.experiments.inputs.instances import split
from lsframework.experiments.inputs.python_keys import listed_words, words_of
from lsframework.experiments.inputs.sources import digest
from lsframework.experiments.load import processor_warning
from lsframework.experiments.scoring.comparison import Comparison
from lsframework.experiments.scoring.runs import baseline_runs, race
from lsframework.experiments.scoring.verdict import verdict
from lsframework.experiments.store import Store
from lsframework.experiments.store.plan import Plan
from lsframework.experiments.study import planned

# Unlike an experiment's, these expect many short runs, and many that fail.
_LIMITS = ("hang_seconds=10", "setup_seconds=60", "memory_gb=4")
_SEEDS, _BUDGET = "seeds=[1,2]", "max_effort=100000000"


def score(
    plugin_file: str | os.PathLike[str],
    overrides: Iterable[str] = (),
    *,
    held_out: bool = False,
    **keys: Any,
) -> dict[str, Any]:
    """Compare a config that has the plugins of this file with the same config without them.

    The file's code runs in other processes, but with all of the caller's rights.

    Args:
        overrides, keys: those of `run`, for one config. With `holdout=SHARE`, that share of the
            instances is left out. With `out`, other processes reuse the baseline's runs too.
        held_out: score on the instances that `holdout` leaves out, and drop nothing early.

    Returns:
        `combined_score` from 0 to 1, where the baseline has 0.5 and a candidate that fails has 0;
        `status`; `message`; and the figures that docs/python-studies.md lists.
    """
    (file_word,) = words_of({"plugins": [plugin_file]})
    if not os.path.isfile(os.path.expanduser(plugin_file)):
        raise ConfigError(f"Plugin file {plugin_file} does not exist.")
    plan, store = _baseline_plan(listed_words(overrides), keys, held_out)
    (baseline,) = plan.contenders
    comparison = Comparison(baseline_runs(plan, store))
    identity = baseline.identity | {"candidate": file_word}
    candidate = Contender(
        "candidate", "config", identity, [*baseline.overrides, file_word], baseline.config_dirs
    )
    failure = race(plan, candidate, comparison, may_drop=not held_out)
    outcomes = [outcome for _, outcome in [*comparison.baseline, *comparison.candidate]]
    if not baseline.budgets and (text := processor_warning(outcomes)):
        warnings.warn(text, stacklevel=2)
    return verdict(comparison, failure)


def _baseline_plan(words: list[str], keys: dict[str, Any], held_out: bool) -> tuple[Plan, Store]:
    # A definition takes `holdout` only for tuning.
    shares = [parse(word).value for word in words if key_of(word) == "holdout"]
    share = keys.pop("holdout", [None, *shares][-1])
    words = [word for word in words if key_of(word) != "holdout"]
    given = {*map(key_of, words), *(key for key in keys if keys[key] is not None)}
    if "experiment" not in given:
        words = [_SEEDS, *[_BUDGET] * given.isdisjoint(("time_limit", *BUDGETS)), *words]
    plan, store = planned([*_LIMITS, *words], keys)
    definition, instances = plan.definition, plan.instances
    is_single = [each.kind for each in plan.contenders] == ["config"] and not definition.trials
    if not is_single or len(definition.time_limit) > 1 or definition.launcher != "local":
        raise ConfigError(
            "score() adds the candidate to one config, under one limit and on this machine. "
            "For more configs, a grid, solvers, trials or a launcher, use run()."
        )
    if share is not None:
        training, unseen = split(instances, build(Definition, {"holdout": share}).holdout)
        instances = unseen if held_out else training
    elif held_out:
        raise ConfigError("held_out=True needs the holdout=SHARE that the other calls had.")
    # So that the first stage is not of one family.
    shuffled = sorted(instances, key=lambda instance: digest(instance.name))
    return dataclasses.replace(plan, instances=shuffled), store
