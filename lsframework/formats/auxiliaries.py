"""The variables that an LP file needs for maxima: `write` adds them, and `read` removes them.

Each maximum has one, and each argument has one with an equation of the same name.
"""

from __future__ import annotations

import math
import re
from collections import defaultdict
from typing import Any

import numpy as np

from lsframework.errors import ModelError
from lsframework.formats.source import Source
from lsframework.model.draft import Draft, Linear, Quadratic, TermLists
from lsframework.model.expressions import Expression, Variable, as_expression, maximum, terms_of
from lsframework.model.functions import impose_maxima, separated
from lsframework.model.problem import Problem

_COMMENT = "\\ Maxima and their arguments have names that begin with "


def with_auxiliaries(problem: Problem) -> tuple[Problem, str, list[str]]:
    """Also the comment by which `read` knows them, and the general constraints that set them."""
    if not (lifting := problem._lifting):
        return problem, "", []
    draft, terms, lines = lifting.draft(), TermLists(), []
    is_spare = np.zeros(len(draft.row_names), bool)
    added: list[str] = []
    for name, each, start in zip(lifting.names, problem._conditions.maxima, lifting.starts):
        kind, count = ("ABS", 1) if each.is_absolute else ("MAX", len(each.arguments))
        is_spare[problem.n_rows + start + 1] = each.is_absolute
        for argument in range(start, start + count):
            row = problem.n_rows + argument
            terms.add(row, {(len(draft.lower) + len(added),): -1.0})
            draft.row_lower[row] = draft.row_upper[row] = 0 - lifting.constants[argument]
            added.append(lifting.argument_names[argument])
        lines.append(f"{name}_is: {name} = {kind} ( {' , '.join(added[-count:])} )")
    draft.add_variables(added, -np.inf, np.inf, is_integer=False)
    draft.add_rows([], [], terms)
    draft.remove_rows(is_spare)
    return Problem._from_draft(draft), f"{_COMMENT}{lifting.prefix}\n", lines


def take_back_maxima(
    source: Source, draft: Draft, statements: list[tuple[str, str, list[str]]]
) -> bool:
    """Undo `with_auxiliaries`, given each statement's kind, result and operands.

    If the file has another writer, or these parts were edited, the draft stays as it is.
    """
    comment = re.search(re.escape(_COMMENT.encode()) + rb"(\w+)", source.text[:200])
    if not comment:
        return False
    names = list(draft.variable_names)
    size = sum(not name.startswith(comment[1].decode()) for name in names)
    rows = {name: row for row, name in enumerate(draft.row_names)}
    arguments = [word for _, _, words in statements for word in words]
    is_argument = np.append(np.isin(draft.row_names, arguments), False)
    if (
        sorted(arguments + [result for _, result, _ in statements]) != sorted(names[size:])
        or draft.is_integer[size:].any()
        or np.isfinite([draft.lower[size:], draft.upper[size:]]).any()
        or not draft.conditions.variable_names.isdisjoint(names[size:])
        or (draft.row_lower != draft.row_upper)[is_argument[:-1]].any()
    ):
        return False
    moved, kept = defaultdict(list), []
    tables: list[tuple[np.ndarray, ...]] = [draft.linear, draft.quadratic]
    for row, *factors, coefficient in tables:
        moves = is_argument[row] | (np.max(factors, axis=0) >= size)
        kept.append([part[~moves] for part in (row, *factors, coefficient)])
        for owner, value, *key in zip(*(p[moves].tolist() for p in (row, coefficient, *factors))):
            if value:
                moved[owner].append((value, *(names[variable] for variable in key)))
    values: dict[str, Any] = {name: Variable(names, at) for at, name in enumerate(names[:size])}

    def total(row: int) -> Expression:
        return as_expression(
            sum(c * math.prod(map(values.__getitem__, key)) for c, *key in moved.pop(row))
        )

    def argument(name: str) -> Expression:
        moved[rows[name]].remove((-1, name))
        return total(rows[name]) - draft.row_lower[rows[name]]

    functions: dict[str, Any] = {"ABS": abs, "MAX": maximum}
    try:
        for kind, result, words in statements:
            values[result] = functions[kind](*map(argument, words))
        special = {row: terms_of(total(row)) for row in list(moved)}
    except (KeyError, ValueError, TypeError, ModelError):
        return False
    if any(separated(terms)[0] for terms in special.values()):
        return False
    impose_maxima(draft, special, names)
    draft.linear, draft.quadratic = Linear(*kept[0]), Quadratic(*kept[1])
    draft.variable_names, draft.is_integer = names[:size], draft.is_integer[:size]
    draft.lower, draft.upper = draft.lower[:size], draft.upper[:size]
    draft.remove_rows(is_argument[:-1])
    return True
