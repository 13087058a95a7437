"""Reads and writes solution files."""

from __future__ import annotations

import json
import os
import re
import unicodedata
import warnings

import numpy as np
from numpy.typing import ArrayLike

from lsframework.formats.files import packed_for, write_atomically
from lsframework.formats.limits import Limits
from lsframework.formats.loading import load
from lsframework.formats.solution_forms import parse_solution
from lsframework.formats.solution_matching import values_of
from lsframework.formats.source import FormatWarning
from lsframework.model.problem import Problem
from lsframework.model.terms import Floats

_EXTENSIONS = ("sol", "mst", "json", "hnt", "attr")
_NEEDS_QUOTES = re.compile(
    r'(?i)\A(?:[#"]|=obj=\Z|=infeas=|(?:status|objective):\Z)|[\s\0-\x1f\u200b\u2060\ufeff]'
)


def read_solution(path: str | os.PathLike[str], problem: Problem) -> Floats:
    """The values of `problem`'s variables, from a file of any solver that docs/formats.md lists.

    A variable that the file omits is 0 in the forms that list only nonzeros, and otherwise NaN.
    An integer variable within 1e-6 of an integer gets that integer.
    """
    source = load(path, Limits(), _EXTENSIONS)
    x = values_of(parse_solution(source), problem)
    for message in source.warnings:
        warnings.warn(message, FormatWarning, stacklevel=2)
    return x


def write_solution(
    path: str | os.PathLike[str], problem: Problem, x: ArrayLike, objective: float
) -> None:
    """Write Gurobi's form, atomically. A name that would be misread is a JSON string."""
    names, values = problem.variable_names, np.asarray(x, dtype=np.float64)
    if formulas := problem._helper_formulas:
        # Other programs judge the file by the source, which has these variables too.
        names, values = [*names, *problem.helper_names], np.append(values, formulas.values(values))
    joined = "".join(names)
    if not (joined.isascii() and joined.isprintable()) or any(mark in joined for mark in ' #"=:'):
        names = [_quoted(name) for name in names]
    if np.all((values == np.rint(values)) & (np.abs(values) < 2.0**63)):
        numbers = values.astype(np.int64).tolist()
    else:
        numbers = [in_full(value) for value in values.tolist()]
    lines = [f"{name} {number}\n" for name, number in zip(names, numbers, strict=True)]
    text = f"# Objective value = {in_full(float(objective))}\n" + "".join(lines)
    write_atomically(path, packed_for(path, text))


def in_full(value: float) -> int | float:
    return int(value) if value.is_integer() else value


def _quoted(name: str) -> str:
    is_plain = unicodedata.is_normalized("NFC", name) and not _NEEDS_QUOTES.search(name)
    return name if is_plain else json.dumps(name)
