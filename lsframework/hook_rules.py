"""Mistakes in a plugin's code that would otherwise pass in silence, found from its bytecode."""

from __future__ import annotations

import inspect
import itertools
import random
from collections.abc import Iterator
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from lsframework.diagnosis import instructions, place_in, plugin_error
from lsframework.hookspecs import PYTHON_HOOKS
from lsframework.native.dependencies import reached_functions
from lsframework.native.record import Record

GIVEN_A_MOVE = ("on_move", "score_infeasible", "score_feasible", "is_tabu")
RETURN_A_MOVE = ("satisfy", "optimize", "select_decreasing", "select_best")
RETURN_A_NUMBER = ("score_infeasible", "score_feasible", "count_slots")
_MUST_RETURN = (*RETURN_A_MOVE, *RETURN_A_NUMBER, "is_tabu")
_ATTRIBUTE_LOADS = ("LOAD_ATTR", "LOAD_METHOD")


def mistake_in(hook: str, method: FunctionType) -> str | None:
    """What is wrong with the way in which a hook ends, if anything."""
    if inspect.isgeneratorfunction(method) or inspect.iscoroutinefunction(method):
        return f"{hook} cannot yield or be async. An operator offers moves with state.propose()."
    if hook in _MUST_RETURN and _returns_only_none(method):
        return f"{hook} must return its result, but returns nothing."
    return None


def refuse_unoffered_moves(name: str, operator: Record) -> None:
    functions = compiled_functions(operator)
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


def compiled_functions(plugin: Record) -> list[FunctionType]:
    """The methods of the plugin and of its records that may be compiled, and their helpers."""
    return reached_functions(
        method
        for record in records_within(plugin)
        for name, method in inspect.getmembers_static(type(record))
        if name not in PYTHON_HOOKS and not name.startswith("__")
    )


def records_within(record: Record) -> Iterator[Record]:
    yield record
    for value in vars(record).values():
        if isinstance(value, Record):
            yield from records_within(value)


def _returns_only_none(method: FunctionType) -> bool:
    ends = [
        before.opname == "LOAD_CONST" and before.argval is None and not end.is_jump_target
        if end.opname == "RETURN_VALUE"
        else end.argval is None
        for before, end in itertools.pairwise(instructions(method.__code__))
        if end.opname in ("RETURN_VALUE", "RETURN_CONST")
    ]
    return bool(ends) and all(ends)
