"""Finds where and why a hook failed during the search."""

from __future__ import annotations

import contextlib
import io
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

from lsframework.composition.diagnosis import describe_failure, place_of
from lsframework.composition.hook_rules import knows_continuous_variables
from lsframework.composition.hookspecs import COMPILED_HOOKS
from lsframework.debug.guard import Guard
from lsframework.errors import Error, PluginError, StagedError
from lsframework.formats import write
from lsframework.model.problem import Problem
from lsframework.search.dispatch import N_HOOKS
from lsframework.search.engine import Search
from lsframework.search.state import State

_REPLAY_SECONDS = 10.0
_RETRY_SECONDS = 1.0
_SHOWN_VARIABLES = 30
_SHOWN_MODEL_LINES = 80


def reproduced(search: Search, error: Exception) -> tuple[Search, Exception]:
    """The failure of compiled code again from plain Python, which knows the line, if it recurs."""
    with silenced(True), warnings.catch_warnings():
        # Compiled code raises where NumPy's numbers only warn.
        warnings.filterwarnings("error", r".* in scalar (\w*divide|remainder|divmod)")
        found = _replay(search, error) or _retry(search, error)
    if found is None:
        return search, error
    if isinstance(found[1], RuntimeWarning):
        return found[0], error.with_traceback(found[1].__traceback__)
    return found


def describe_hook_failure(search: Search, error: Exception) -> PluginError:
    slot = _failed_slot(search.state)
    (name, instance), hook = search.plugins[slot // N_HOOKS], COMPILED_HOOKS[slot % N_HOOKS]
    place = place_of(getattr(type(instance), hook))
    move = move_text(search.state, _offending_move(search, error))
    failure = describe_failure(f"Plugin '{name}' failed in {hook}", error, place, move)
    return staged(search, with_mixed_model_hint(failure, search.state, instance))


def with_mixed_model_hint(error: PluginError, state: State, plugin: object) -> PluginError:
    if state.is_integer.all() or knows_continuous_variables(type(plugin)):
        return error
    return PluginError(
        f"{error}\nThe model has continuous variables, and the plugin seems to be written for "
        "integers. Tell them apart with state.is_integer[variable], or let applies_to return "
        "state.is_integer.all()."
    )


def staged(search: Search, error: PluginError) -> PluginError:
    """In a debug run, the error with the step, and the model and the point if they are small."""
    state = search.state
    if not search.settings.debug or isinstance(error, StagedError):
        return error
    when = f"At step {state.steps} with seed {search.settings.seed}"
    if state.n_variables <= _SHOWN_VARIABLES:
        values = zip(state.problem.variable_names, state.value)
        when += ", the point is: " + " ".join(f"{name}={x + 0.0:.17g}" for name, x in values)
    return StagedError(f"{_model_text(state.problem)}\n{when}", str(error))


@contextlib.contextmanager
def shown_on_failure(model: Problem) -> Iterator[None]:
    try:
        yield
    except StagedError:
        raise
    except PluginError as error:
        raise StagedError(_model_text(model), str(error)) from error


def move_text(state: State, changes: Sequence[tuple[float, float]]) -> str:
    shown = [_change_text(state, *change) for change in changes[-_SHOWN_VARIABLES:]]
    return f"The move: {'..., ' * (len(shown) < len(changes))}{', '.join(shown)}" if shown else ""


@contextlib.contextmanager
def silenced(is_silent: bool) -> Iterator[None]:
    """Keep what plugins print in extra calls from showing twice."""
    with contextlib.redirect_stdout(io.StringIO()) if is_silent else contextlib.nullcontext():
        yield


def _replay(search: Search, error: Exception) -> tuple[Search, Exception] | None:
    """Repeat the run compiled, and its last steps uncompiled."""
    steps = search.state.steps
    if search.seconds > _REPLAY_SECONDS:
        return None
    twin = search.twin()
    try:
        # The step is counted before its move is applied, so the failure is in one of two.
        if steps > 1:
            twin.rerun(steps - 1, _REPLAY_SECONDS)
    except Exception:
        return None
    try:
        twin.rerun(steps + 1, _REPLAY_SECONDS, compiled=False)
    except Exception as again:
        # A bad result shows in the hook's caller when compiled, and in the hook itself when not.
        if twin.state._failure[0] >= 0 and (_is_alike(again, error) or twin.state.steps == steps):
            return twin, again
    return None


def _retry(search: Search, error: Exception) -> tuple[Search, Exception] | None:
    """Call the hook again and again: it may need the right random numbers."""
    state, deadline = search.state, time.monotonic() + _RETRY_SECONDS
    first = state.n_moves
    while state._failure[0] >= 0 and time.monotonic() < deadline:
        state.drop_moves(first)
        try:
            state._python_hooks[state._failure[0]](state._failed_argument())
        except Exception as again:
            return (search, again) if _is_alike(again, error) else None
    return None


def _is_alike(again: Exception, error: Exception) -> bool:
    is_division = isinstance(again, RuntimeWarning) and isinstance(error, ZeroDivisionError)
    return type(again) is type(error) or is_division


def _failed_slot(state: State) -> int:
    # A guarded hook has moved to the second half of the table.
    return int(state._failure[0]) % (len(state._hooks) // 2)


def _offending_move(search: Search, error: Exception) -> list[tuple[float, float]]:
    state = search.state
    for frame, _ in traceback.walk_tb(error.__traceback__):
        if frame.f_code is State.add.__code__:
            draft = slice(state._draft_start, state._n_changes)
            earlier = zip(state._change_variable[draft], state._change_value[draft])
            return [*earlier, (frame.f_locals["variable"], frame.f_locals["value"])]
    guard = search.hooks.owners.get(_failed_slot(state))
    if not isinstance(guard, Guard) or not 0 <= guard.move < state.n_moves:
        return []
    return list(zip(state.moved_variables(guard.move), state.moved_values(guard.move)))


def _change_text(state: State, variable: object, value: object) -> str:
    try:
        index, shown = range(state.n_variables).index(variable), f"{value:.17g}"  # type: ignore[arg-type]
    except (ValueError, TypeError):
        return f"variable {variable} = {value}"
    now, lower, upper = state.value[index] + 0.0, state.lower[index], state.upper[index]
    name = state.problem.variable_names[index]
    return f"{name} = {shown} (now {now:.17g}, bounds {lower:.17g} to {upper:.17g})"


def _model_text(model: Problem) -> str:
    if model.n_variables <= _SHOWN_VARIABLES:
        with (
            tempfile.TemporaryDirectory() as folder,
            warnings.catch_warnings(action="ignore"),
            contextlib.suppress(Error),
        ):
            write(model, path := Path(folder, "model.lp"))
            lines = path.read_text("utf-8").splitlines()
            if len(lines) <= _SHOWN_MODEL_LINES:
                return "\n  ".join(["The model:", *lines])
    return f"The model: {model!r}"
