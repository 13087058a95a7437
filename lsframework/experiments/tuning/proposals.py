"""Optuna's choice of the next trials. Only this module imports it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from lsframework.errors import ConfigError
from lsframework.experiments.tuning.space import SWITCH, Range, Space

_MOST_DRAWS = 200
_PROBES_IN_A_WAVE = 4


class Tried(NamedTuple):
    point: dict[str, Any]
    n_instances: int
    gap: float


def require_optuna() -> Any:
    try:
        import optuna
    except ImportError:
        raise ConfigError("Tuning needs Optuna: install lsframework's extra 'tune'.") from None
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    return optuna


def propose(
    space: Space, tried: Sequence[Tried], count: int
) -> list[tuple[dict[str, Any], list[str]]]:
    """Points with their overrides. `tried` begins with the start, which ran all instances.

    The study is made anew from `tried`, as all gaps move when a run finds a better solution. So
    the same runs give the same proposals, and a command resumes from the stored runs alone.
    """
    optuna, is_first = require_optuna(), len(tried) == 1
    distributions = {key: _distribution(optuna, each) for key, each in space.dimensions.items()}
    switches = [k for k in distributions if space.dimensions[k] == SWITCH and k in space.start]
    untried = [key for key in switches if all(each.point[key] == "on" for each in tried)]
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        sampler = optuna.samplers.RandomSampler(seed=0)
        if not is_first:
            options = {"n_startup_trials": 0, "constant_liar": True, "multivariate": False}
            sampler = optuna.samplers.TPESampler(seed=len(tried), **options)
        study = optuna.create_study(sampler=sampler)
        for each in tried:
            _tell(optuna, study, distributions, each, each.n_instances == tried[0].n_instances)
        proposals: list[tuple[dict[str, Any], list[str]]] = []
        for draw in range(_MOST_DRAWS):
            # Chance alone might never try a switch, or turn so many off that nothing is left.
            has_room = is_first or len(proposals) < _PROBES_IN_A_WAVE
            probed = [untried.pop(0)] if untried and has_room and draw < _MOST_DRAWS / 2 else []
            fixed = dict.fromkeys(switches if is_first else (), "on") | dict.fromkeys(probed, "off")
            study.enqueue_trial(fixed)
            trial = study.ask(distributions)
            if (changes := space.changes(trial.params)) is None:
                study.tell(trial, state=optuna.trial.TrialState.PRUNED)
                untried += probed
                continue
            proposals.append((trial.params, changes))
            if len(proposals) == count:
                break
    if not proposals:
        raise ConfigError(
            f"None of {_MOST_DRAWS} points of the space is a config that can run. Narrow it with "
            "space.KEY= or vary=."
        )
    return proposals


def _distribution(optuna: Any, dimension: Range | tuple[str, ...]) -> Any:
    kinds = optuna.distributions
    if isinstance(dimension, tuple):
        return kinds.CategoricalDistribution(dimension)
    kind = kinds.IntDistribution if dimension.is_whole else kinds.FloatDistribution
    return kind(dimension.low, dimension.high, log=dimension.is_log)


def _tell(optuna: Any, study: Any, distributions: Any, tried: Tried, is_complete: bool) -> None:
    """Optuna ranks a dropped trial below the complete ones, by how far it came."""
    ending: dict[str, Any] = {"value": tried.gap}
    if not is_complete:
        reached = {tried.n_instances: tried.gap}
        ending = {"state": optuna.trial.TrialState.PRUNED, "intermediate_values": reached}
    known = {key: distributions[key] for key in tried.point}
    study.add_trial(optuna.trial.create_trial(params=tried.point, distributions=known, **ending))
