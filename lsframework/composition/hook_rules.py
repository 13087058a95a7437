"""Mistakes in a plugin's code that would otherwise pass in silence, found from its bytecode."""

from __future__ import annotations

import inspect
import itertools
import random
import warnings
from collections.abc import Iterator, Sequence
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from lsframework.composition.diagnosis import instructions, place_in, place_of, plugin_error
from lsframework.composition.hookspecs import PYTHON_HOOKS
from lsframework.native.dependencies import reached_functions
from lsframework.native.plain import is_plain, returns_only_none
from lsframework.native.record import Record, methods_of

GIVEN_A_MOVE = ("on_move", "score_infeasible", "score_feasible", "is_tabu")
RETURN_A_MOVE = ("satisfy", "optimize", "select_decreasing", "select_best")
RETURN_A_NUMBER = ("score_infeasible", "score_feasible", "count_slots")
_MUST_RETURN = (*RETURN_A_MOVE, *RETURN_A_NUMBER, "is_tabu")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")
_OWN_PACKAGES = [f"lsframework{part}" for part in ("", "_operators", "_scorers", "_strategies")]


def mistake_in(hook: str, method: FunctionType) -> str | None:
    """What is wrong with the way in which a hook ends, if anything."""
    if inspect.isgeneratorfunction(method) or inspect.iscoroutinefunction(method):
        return f"{hook} cannot yield or be async. An operator offers moves with state.propose()."
    if hook in _MUST_RETURN and _returns(method) and returns_only_none(method):
        return f"{hook} must return its result, but returns nothing."
    return None


def refuse_unoffered_moves(name: str, functions: Sequence[FunctionType]) -> None:
    if any({"offer", "propose"} & set(function.__code__.co_names) for function in functions):
        return
    for function in functions:
        for owner, attribute in itertools.pairwise(instructions(function.__code__)):
            if (owner.argval, attribute.argval) == ("state", "add"):
                raise plugin_error(
                    f"Plugin '{name}' calls state.add() but never state.offer(), which finishes "
                    "the move.",
                    place_in(function, attribute),
                )


def refuse_other_generators(name: str, plugin: Record) -> None:
    for function in compiled_functions(plugin):
        value: Any = None
        for instruction in instructions(function.__code__):
            if instruction.opname == "LOAD_GLOBAL":
                value = function.__globals__.get(instruction.argval)
            elif instruction.opname in _ATTRIBUTE_LOADS and isinstance(value, ModuleType):
                value = getattr(value, instruction.argval, None)
            else:
                value = None
            if isinstance(getattr(value, "__self__", None), random.Random | np.random.RandomState):
                raise plugin_error(
                    f"Plugin '{name}' uses random or np.random, which the run does not seed, so "
                    "a seed does not repeat. Use state.random(), state.random_below() or "
                    "state.choice().",
                    place_in(function, instruction),
                )


def warn_of_unprintable(
    what: str, kind: str, hook: FunctionType, reached: Sequence[FunctionType]
) -> None:
    """The hook's machine code turns a `kind` into text, which Numba can do only for a few types."""
    places = (
        place_in(function, instruction)
        for function in (hook, *reached)
        if not is_plain(function)
        for instruction in instructions(function.__code__)
        if instruction.opname.startswith("FORMAT_")
        or (instruction.opname == "LOAD_GLOBAL" and instruction.argval in ("str", "repr"))
    )
    shown = "\n  ".join(dict.fromkeys(places)) or place_of(hook)
    warnings.warn(
        f"In {what}, an f-string or str() gives '<object type:{kind}>' in place of the value. "
        f'Write print("label", value), or make the text in a @plain_python helper.\n  {shown}',
        stacklevel=1,
    )


def passes_turns(strategy: Record, functions: Sequence[FunctionType]) -> bool:
    """What the strategy declares, or else whether its `functions` name `pass_turn`.

    A subclass of a built-in may be older than the attribute, and so does not inherit it.
    """
    own, *bases = type(strategy).__mro__
    declaring = [own, *(base for base in bases if not is_built_in(base))]
    declared = getattr(strategy, "passes_turns", None)
    if isinstance(declared, bool) and any("passes_turns" in vars(cls) for cls in declaring):
        return declared
    return any("pass_turn" in function.__code__.co_names for function in functions)


def is_built_in(definition: Any) -> bool:
    return (definition.__module__ or "").partition(".")[0] in _OWN_PACKAGES


def knows_continuous_variables(plugin: type) -> bool:
    """Whether its own code reads `is_integer`. What it takes from the built-ins does not count."""
    return is_built_in(plugin) or any(
        # A call is that of a float's method.
        (each.opname, each.argval) == ("LOAD_ATTR", "is_integer") and "NULL" not in each.argrepr
        for function in reached_functions(methods_of(plugin).values())
        if not is_built_in(function)
        for each in instructions(function.__code__)
    )


def compiled_functions(plugin: Record) -> list[FunctionType]:
    """The methods of the plugin and of its records that may be compiled, and their helpers."""
    return reached_functions(
        method
        for record in records_within(plugin)
        for name, method in methods_of(type(record)).items()
        if name not in PYTHON_HOOKS
    )


def records_within(record: Record, *holders: Record) -> Iterator[Record]:
    yield record
    for name, value in vars(record).items():
        if any(value is holder for holder in (record, *holders)):
            raise plugin_error(
                f"{type(record).__name__}.{name} leads back to the {type(value).__name__} that "
                "holds it, and records cannot form a circle. Pass it to the methods that need it.",
                place_of(type(record)),
            )
        if isinstance(value, Record):
            yield from records_within(value, record, *holders)


def _returns(method: FunctionType) -> bool:
    return any(each.opname.startswith("RETURN_") for each in instructions(method.__code__))
