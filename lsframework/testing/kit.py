"""Runs a plugin under the checks of `debug=true`, on many small models."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
from collections import Counter
from collections.abc import Iterable

import numpy as np

from lsframework.composition.config import Config, compose
from lsframework.composition.diagnosis import place_of, plugin_error
from lsframework.composition.hook_rules import knows_continuous_variables
from lsframework.composition.hookspecs import COMPILED_HOOKS
from lsframework.composition.registry import PluginSource, Registered, Registry
from lsframework.debug.failure import shown_on_failure
from lsframework.debug.probes import NeighborhoodProbe
from lsframework.errors import PluginError
from lsframework.model.problem import Problem
from lsframework.running.presolving import Presolved
from lsframework.running.proofs import crossed_bounds, structure_or_refutation
from lsframework.running.reduction_checks import check_reductions
from lsframework.running.start import starting_point
from lsframework.running.watchdog import Watchdog
from lsframework.search.dispatch import N_HOOKS
from lsframework.testing.company import Bystander, ShortTurns, search_favoring
from lsframework.testing.models import generated_models

_JOBS = dict.fromkeys(("operators", "strategies", "selection"), "offered a move") | {
    "neighborhoods": "released a variable",
    "start": "changed the first point",
    "presolve": "returned a Reduction",
}
# A strategy that has offered no move runs again on one model, with this many times the steps.
_LONGER = (10, 100)


def check_plugin(
    plugin: PluginSource,
    overrides: Iterable[str] = (),
    *,
    models: Iterable[Problem] = (),
    steps: int = 100,
    seed: int = 1,
    jit: bool = True,
    mixed: bool | None = None,
) -> None:
    """Raise `PluginError`, with the model and the move, if the plugin breaks a rule.

    Args:
        plugin: a class, an instance, a Python file, or the name of an installed plugin.
        overrides: the config to run it in, as on the command line.
        models: problems to try after the generated ones.
        steps: for each model. A strategy that offers no move gets up to 100 times as many on one.
        jit: False checks the uncompiled code.
        mixed: whether to generate models with continuous variables too. By default, only for a
            plugin whose code reads `is_integer`.
    """
    __tracebackhide__ = True
    installed = Registry()
    if isinstance(plugin, str) and plugin in installed and not os.path.isfile(plugin):
        plugin = installed.get(plugin).cls
    checked = Registry([plugin]).loose
    settings = {"debug": True, "jit": jit, "seed": seed, "max_steps": steps, "time_limit": None}
    overrides = [overrides] if isinstance(overrides, str) else list(overrides)
    groups = {found.group for found in checked.values()}
    company: list[PluginSource] = []
    if "schedule" in groups:
        company = [Bystander]
    elif "strategies" in groups and not any("schedule" in override for override in overrides):
        company = [ShortTurns]
    # A complete list among the overrides must not leave the checked plugins out.
    switches = [f"{found.group}.{name}=on" for name, found in checked.items()]
    config = compose([*switches, *overrides], settings, [plugin, *company])
    if "presolve" not in groups:
        # It could leave nothing of such small models.
        config = config.without("presolve")
    further = [model.to_problem() if hasattr(model, "to_problem") else model for model in models]
    if mixed is None:
        mixed = any(knows_continuous_variables(found.cls) for found in checked.values())
    if mixed:
        further[:0] = generated_models(seed, mixed=True)

    def run(model: Problem, steps: int) -> Counter[tuple[str, str]]:
        shown = shown_on_failure(model) if "presolve" in groups else contextlib.nullcontext()
        limited = config.with_settings(max_steps=steps)
        with shown, Watchdog(limited) as watchdog:
            return watchdog.call(0, math.inf, _run, model, limited, list(checked), steps)

    try:
        runs = [(model, run(model, steps)) for model in [*generated_models(seed), *further]]
        seen = sum((counts for _, counts in runs), Counter[tuple[str, str]]())
        for found in checked.values():
            # The generated models grow, and the user's come last.
            homes = [model for model, counts in runs if _n_calls(found, counts)]
            homes = homes or [model for model, counts in runs if counts[found.name, "applied"]]
            for factor in _LONGER if homes and found.group == "strategies" else ():
                if not seen[found.name, "acted"]:
                    seen += run(homes[-1], factor * steps)
            _require_evidence(found, seen)
    except PluginError as error:
        # The message says it all; a test report need not show the framework's frames.
        raise PluginError(str(error)) from None


def _run(model: Problem, config: Config, names: list[str], steps: int) -> Counter[tuple[str, str]]:
    """For each plugin: whether it "applied", how often it "acted", and the calls of each hook."""
    seen: Counter[tuple[str, str]] = Counter()
    if crossed_bounds(model):
        return seen
    presolved = Presolved(model, config.of_group("presolve"))
    check_reductions(presolved)
    seen.update(itertools.product(presolved.plugins, ("applied", "presolve")))
    seen.update((name, "acted") for name in presolved.names)
    structure, _ = structure_or_refutation(presolved.problem)
    if structure is None:
        return seen
    start = presolved.reduce(starting_point(model, None))
    search = search_favoring(names)(structure, start, config, watched=names)
    state, active = search.state, [name for name, _ in search.plugins]
    if not set(names) & {*active, *presolved.names}:
        return seen
    for name, plugin in search.plugins:
        seen[name, "applied"] += 1
        seen[name, "adaptive_rule"] += name in search.controls.rule_makers
        if plugin.group == "start":
            seen[name, "construct"] += 1
            seen[name, "acted"] += int(np.any(state.value != start))
    search.controls.never_pause_for_checks()
    has_objective = len(state.objective_variables) > 0
    while state.steps < steps and (has_objective or state.n_violated):
        search.advance(steps if has_objective and not presolved.names else state.steps + 1)
        if presolved.names and presolved.problem.evaluate(state.value).feasible:
            presolved.refuse_a_broken_way_back(state.value)
        proof = search.controls.take_proof()
        if state.out_of_time() or (proof and proof[0] >= state.best_objective):
            break
        search.controls.resume()
    assert search.audit is not None
    for slot, guard in search.audit.guards.items():
        name = active[slot // N_HOOKS]
        seen[name, COMPILED_HOOKS[slot % N_HOOKS]] += guard.n_calls
        seen[name, "acted"] += guard.n_moves if guard.offers or guard.returns_a_move else 0
    for probe in search.audit.probes:
        if isinstance(probe, NeighborhoodProbe):
            seen[active[probe.plugin], "release_variables"] += 1
            seen[active[probe.plugin], "acted"] += probe.n_released
    return seen


def _n_calls(plugin: Registered, seen: Counter[tuple[str, str]]) -> int:
    return sum(seen[plugin.name, hook] for hook in plugin.own_hooks)


def _require_evidence(plugin: Registered, seen: Counter[tuple[str, str]]) -> None:
    """A plugin that never acted has passed no check."""
    if not seen[plugin.name, "applied"]:
        lack = "it took part on none of the models"
    elif not _n_calls(plugin, seen):
        lack = f"nothing called {' or '.join(sorted(plugin.own_hooks))}"
    elif plugin.group in _JOBS and not seen[plugin.name, "acted"]:
        lack = f"it never {_JOBS[plugin.group]}"
    else:
        return
    raise plugin_error(
        f"Plugin '{plugin.name}' could not be checked: {lack}. If it needs a special model or "
        "config, or more time, give check_plugin models=[...], overrides or steps.",
        place_of(plugin.cls),
    )
