"""Solution files: a name and a value on each line."""

from __future__ import annotations

import json
import os
import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike

from lsframework.evaluation import TOLERANCE
from lsframework.files import write_atomically
from lsframework.formats.limits import Limits
from lsframework.formats.loading import load
from lsframework.formats.source import not_a_number, quote, suggest, too_large
from lsframework.formats.words import parse_number
from lsframework.problem import Problem
from lsframework.terms import LARGEST_NUMBER, Floats

# The forms that begin like this list only the nonzero values.
_SPARSE_HEADER = re.compile(r"(?i)(solution\s+status\s*:|objective\s+value\s*:|=obj=\s)")
_NO_SOLUTION = re.compile(r"(?i)no\s+solution\s+available|=infeas=")
_SCIP_REMARK = re.compile(r"\s\(obj:[^()]*\)$")
_NEEDS_QUOTES = re.compile(r'(?i)\A(?:[#"]|=obj=\Z|=infeas=)|[\s\0-\x1f\u200b\u2060\ufeff]')


def read_solution(path: str | os.PathLike[str], problem: Problem) -> Floats:
    """The values of `problem`'s variables, from a file of Gurobi, SCIP, QPLIB or MIPLIB.

    A variable that the file omits is NaN in Gurobi's form, and 0 in the others. A value
    within 1e-6 of an integer becomes that integer.
    """
    source = load(path, Limits())
    position = {name: index for index, name in enumerate(problem.variable_names)}
    helpers = set(problem.helper_names)
    values: list[float | None] = [None] * problem.n_variables
    omitted = np.nan
    end = 0
    for raw in source.text.split(b"\n"):
        start, end = end, end + len(raw) + 1
        line = raw.decode().strip()
        if not line or line[0] == "#":
            continue
        if _NO_SOLUTION.match(line):
            raise source.error(start, "the file says that there is no solution")
        if _SPARSE_HEADER.match(line):
            omitted = 0.0
            continue
        if line[-1] == ")":
            line, remarks = _SCIP_REMARK.subn("", line)
            omitted = 0.0 if remarks else omitted
        fields = line.rsplit(None, 1)
        if len(fields) != 2:
            raise source.error(start, f"expected a name and a value, but found {quote(line)}")
        name, value = _unquoted(fields[0]), parse_number(fields[1].encode())
        if value != value:
            raise source.error(start, not_a_number(fields[1]))
        index = position.get(name, position.get(fields[0]))
        if index is None:
            if name == "objvar":
                omitted = 0.0
            elif name not in helpers:
                cause = f"the model has no variable {quote(name)}.{suggest(name, position)}"
                raise source.error(start, cause)
        elif abs(value) > LARGEST_NUMBER:
            raise source.error(start, too_large(value))
        elif values[index] not in (None, value):
            raise source.error(start, f"{quote(name)} has a second, different value")
        else:
            values[index] = value
    x = np.array([omitted if value is None else value for value in values], dtype=np.float64)
    return np.where(np.abs(x - np.rint(x)) <= TOLERANCE, np.rint(x), x) + 0.0


def write_solution(
    path: str | os.PathLike[str], problem: Problem, x: ArrayLike, objective: float
) -> None:
    """Write Gurobi's form, atomically. A name that would be misread is a JSON string."""
    names = problem.variable_names
    joined = "".join(names)
    if not (joined.isascii() and joined.isprintable()) or any(mark in joined for mark in ' #"='):
        names = [_quoted(name) for name in names]
    values = np.asarray(x, dtype=np.float64)
    if np.all((values == np.rint(values)) & (np.abs(values) < 2.0**63)):
        numbers = values.astype(np.int64).tolist()
    else:
        numbers = [_in_full(value) for value in values.tolist()]
    lines = [f"{name} {number}\n" for name, number in zip(names, numbers, strict=True)]
    write_atomically(path, f"# Objective value = {_in_full(float(objective))}\n" + "".join(lines))


def _in_full(value: float) -> int | float:
    return int(value) if value.is_integer() else value


def _quoted(name: str) -> str:
    is_plain = unicodedata.is_normalized("NFC", name) and not _NEEDS_QUOTES.search(name)
    return name if is_plain else json.dumps(name)


def _unquoted(name: str) -> str:
    if name[0] == name[-1] == '"':
        try:
            return json.loads(name)
        except ValueError:
            pass
    return name
