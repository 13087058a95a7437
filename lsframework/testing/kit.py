"""Runs a plugin under the checks of `debug=true`, on many small models."""

from __future__ import annotations

import os
from collections import Counter
from collections.abc import Iterable

from lsframework.config import Config, compose
from lsframework.diagnosis import place_of, plugin_error
from lsframework.errors import PluginError
from lsframework.hookspecs import COMPILED_HOOKS
from lsframework.problem import Problem
from lsframework.registry import PluginSource, Registered, Registry
from lsframework.search.dispatch import N_HOOKS
from lsframework.search.engine import Search
from lsframework.search.proofs import crossed_bounds, impossible_row
from lsframework.search.state import NEVER
from lsframework.search.structure import Structure
from lsframework.start import starting_point
from lsframework.testing.models import generated_models


def check_plugin(
    plugin: PluginSource,
    overrides: Iterable[str] = (),
    *,
    models: Iterable[Problem] = (),
    steps: int = 100,
    seed: int = 1,
    jit: bool = True,
) -> None:
    """Raise `PluginError`, with the model and the move, if the plugin breaks a rule.

    Args:
        plugin: a class, an instance, a Python file, or the name of an installed plugin.
        overrides: the config to run it in, as on the command line.
        models: problems to try after the generated ones.
        steps: for each model.
        jit: False checks the uncompiled code.
    """
    __tracebackhide__ = True
    installed = Registry()
    if isinstance(plugin, str) and plugin in installed and not os.path.isfile(plugin):
        plugin = installed.get(plugin).cls
    checked = Registry([plugin]).loose
    settings = {"debug": True, "jit": jit, "seed": seed, "max_steps": steps, "time_limit": None}
    config = compose([overrides] if isinstance(overrides, str) else overrides, settings, [plugin])
    further = [model.to_problem() if hasattr(model, "to_problem") else model for model in models]
    seen: Counter[tuple[str, str]] = Counter()
    try:
        for model in [*generated_models(seed), *further]:
            seen += _run(model, config, list(checked), steps)
        for found in checked.values():
            _require_evidence(found, seen)
    except PluginError as error:
        # The message says it all; a test report need not show the framework's frames.
        raise PluginError(str(error)) from None


def _run(model: Problem, config: Config, names: list[str], steps: int) -> Counter[tuple[str, str]]:
    """For each plugin: whether it "applied", its "moves", and the calls of each hook."""
    seen: Counter[tuple[str, str]] = Counter()
    if crossed_bounds(model) or impossible_row(structure := Structure(model)):
        return seen
    search = Search(structure, starting_point(model, None), config, watched=names)
    state, active = search.state, [name for name, _ in search.plugins]
    if not set(names) & set(active):
        return seen
    state._next_check = NEVER
    has_objective = len(state.objective_variables) > 0
    while state.steps < steps and (has_objective or state.n_violated):
        search.advance(steps if has_objective else state.steps + 1)
    assert search.audit is not None
    seen.update((name, "applied") for name in active)
    for slot, guard in search.audit.guards.items():
        name = active[slot // N_HOOKS]
        seen[name, COMPILED_HOOKS[slot % N_HOOKS]] += guard.n_calls
        seen[name, "moves"] += guard.n_moves if guard.offers or guard.returns_a_move else 0
    return seen


def _require_evidence(plugin: Registered, seen: Counter[tuple[str, str]]) -> None:
    """A plugin that never acted has passed no check."""
    if not seen[plugin.name, "applied"]:
        lack = "it took part on none of the models"
    elif not any(seen[plugin.name, hook] for hook in plugin.own_hooks):
        lack = f"nothing called {' or '.join(sorted(plugin.own_hooks))}"
    elif (
        plugin.group in ("operators", "strategies", "selection") and not seen[plugin.name, "moves"]
    ):
        lack = "it never offered a move"
    else:
        return
    raise plugin_error(
        f"Plugin '{plugin.name}' could not be checked: {lack}. If it needs a special model or "
        "config, give check_plugin models=[...] or overrides.",
        place_of(plugin.cls),
    )
