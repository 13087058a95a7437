"""Writes a problem as an LP file that SCIP and CPLEX read as the same model.

Maxima have only Gurobi's syntax.
"""

from __future__ import annotations

import os
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from pathlib import PurePath

import numpy as np

from lsframework.errors import FormatError
from lsframework.formats.auxiliaries import with_auxiliaries
from lsframework.formats.files import COMPRESSORS, packed_for, write_atomically
from lsframework.formats.lp import NO_HELPERS
from lsframework.formats.lp_ranges import LOWER_SUFFIX, UPPER_SUFFIX
from lsframework.formats.lp_sections import FIRST_WORDS
from lsframework.formats.source import FormatWarning, quote
from lsframework.model.conditions import Conditions
from lsframework.model.draft import INFINITE_BOUND, unused_name
from lsframework.model.modeling import Model, as_problem
from lsframework.model.problem import Problem
from lsframework.model.terms import Floats, Terms

_RESERVED = {*FIRST_WORDS, "free", "inf", "infinity", "nan", "to", "that"}
# These begin headings of Xpress, which takes them for names when they stand alone.
_RESERVED -= {"delayed", "model", "partial"}
_ILLEGAL = re.compile(r"""[^\w!"#$%&(),.;?@`'{}|~]""")
# Solvers take the start of these names for a number.
_NUMERIC = re.compile(r"(?i)[\d.,;]|inf|nan")
_BALANCED = re.compile(r"[^()]*(\([^()]*\)[^()]*)*")
_LONGEST_NAME = 200
_LINE_WIDTH = 200


def write(problem: Problem | Model, path: str | os.PathLike[str]) -> None:
    """Write `problem` as an LP file, compressed if `path` ends in .gz, .bz2 or .xz.

    Names that the format cannot hold are changed, with a `FormatWarning`.

    Raises:
        FormatError: if `path` names another format, or a row has a side of 1e20 or more.
        ConfigError: if the file cannot be written.
    """
    problem = as_problem(problem, "write")
    problem, comment, functions = with_auxiliaries(problem)
    target = PurePath(os.fsdecode(path).lower())
    unpacked = PurePath(target.stem) if target.suffix in COMPRESSORS else target
    if unpacked.suffix in (".mps", ".qplib"):
        raise FormatError(f"{path}: only the LP format can be written; use the extension .lp")
    for sides in (problem.row_lower, problem.row_upper):
        for row in np.flatnonzero(np.isfinite(sides) & (np.abs(sides) >= INFINITE_BOUND))[:1]:
            raise FormatError(
                f"{path}: row {quote(problem.row_names[row])} has the side {sides[row]:g}, which "
                "is infinite in an LP file; scale the row down"
            )
    variables = _legal_names(problem.variable_names, "variable")
    rows_and_sets = [*problem.row_names, *(each.name for each in problem._conditions.sets)]
    rows = _legal_names(rows_and_sets, "row")
    conditions = problem._conditions
    if conditions:
        conditions = conditions.renamed(
            dict(zip(problem.variable_names, variables)).__getitem__,
            dict(zip(rows_and_sets, rows)).__getitem__,
        )
    lines = list(_lines(problem, variables, rows[: problem.n_rows], conditions))
    if functions:
        lines += ["General Constraints\n", *(_wrapped(each.split()) for each in functions)]
    opening = "" if problem.is_integer.all() else f"{NO_HELPERS}\n"
    write_atomically(path, packed_for(path, "".join([opening, comment, *lines, "End\n"])))


def _lines(
    problem: Problem, names: list[str], row_names: list[str], conditions: Conditions
) -> Iterator[str]:
    yield "Maximize\n" if problem.sense == "max" else "Minimize\n"
    # Listing every variable, even with a zero, keeps their order.
    terms = _linear(problem.objective_linear, np.arange(len(names)), names)
    if products := _products(problem.objective_quadratic, slice(None), 2, names):
        terms += ["+ [", *products, "] / 2"]
    if problem.objective_constant:
        terms.append(_signed(problem.objective_constant))
    taken = set(row_names)
    yield _wrapped([f"{unused_name('obj', taken)}:", *terms])

    yield "Subject To\n"
    matrix, quadratic = problem.row_linear, problem.row_quadratic
    indicators = {indicator.row: indicator for indicator in conditions.indicators}
    starts = matrix.indptr.tolist()
    product_starts = np.searchsorted(quadratic.row, np.arange(problem.n_rows + 1)).tolist()
    sides = zip(row_names, problem.row_lower.tolist(), problem.row_upper.tolist(), strict=True)
    for row, (name, lower, upper) in enumerate(sides):
        span = slice(starts[row], starts[row + 1])
        terms = _linear(matrix.data[span], matrix.indices[span], names)
        if product_starts[row] < product_starts[row + 1]:
            span = slice(product_starts[row], product_starts[row + 1])
            terms += ["+ [", *_products(quadratic, span, 1, names), "]"]
        terms = terms or [f"0 {variable}" for variable in names[:1]]
        is_plain = name not in indicators
        if is_plain or lower > -np.inf or upper < np.inf:
            own = name if is_plain else unused_name(name, taken)
            for label, relation in _relations(own, lower, upper, taken).items():
                yield _wrapped([f"{label}:", *terms, relation])
        if not is_plain:
            _, switch, value, lower, upper = indicators[name]
            for label, relation in _relations(name, lower, upper, taken).items():
                yield _wrapped([f"{label}: {switch} = {value} ->", *terms, relation])
    yield from _declarations(problem, names, conditions)


def _relations(name: str, lower: float, upper: float, taken: set[str]) -> dict[str, str]:
    if lower == upper:
        return {name: f"= {_number(lower)}"}
    if upper == np.inf:
        return {name: f">= {_number(max(lower, -1e30))}"}
    if lower == -np.inf:
        return {name: f"<= {_number(upper)}"}
    return {
        unused_name(name + LOWER_SUFFIX, taken): f">= {_number(lower)}",
        unused_name(name + UPPER_SUFFIX, taken): f"<= {_number(upper)}",
    }


def _declarations(problem: Problem, names: list[str], conditions: Conditions) -> Iterator[str]:
    yield "Bounds\n"
    lists: dict[str, list[str]] = {"Binaries": [], "Generals": [], "Semi-Continuous": []}
    semis = {semi.variable: semi for semi in conditions.semis}
    bounds = zip(names, problem.lower.tolist(), problem.upper.tolist(), strict=True)
    for (name, lower, upper), is_integer in zip(bounds, problem.is_integer.tolist(), strict=True):
        if semi := semis.get(name):
            if lower <= 0 <= upper:
                lists["Semi-Continuous"].append(name)
            lower, upper = max(lower, semi.lower), min(upper, semi.upper)
        is_binary = is_integer and (lower, upper) == (0, 1)
        if is_integer:
            lists["Binaries" if is_binary else "Generals"].append(name)
        if not is_binary:
            yield f" {_number(lower)} <= {name} <= {_number(upper)}\n"
    for heading, listed in lists.items():
        if listed:
            yield f"{heading}\n{_wrapped(listed)}"
    if conditions.sets:
        yield "SOS\n"
    for name, width, members in conditions.sets:
        weighted = (f"{member}:{weight}" for weight, member in enumerate(members, 1))
        yield _wrapped([f"{name}: S{width}::", *weighted])


def _number(value: float) -> str:
    return "+inf" if value == np.inf else repr(value).removesuffix(".0")


def _signed(value: float) -> str:
    return f"{'-' if value < 0 else '+'} {_number(abs(value))}"


def _linear(coefficients: Floats, variables: np.ndarray, names: list[str]) -> list[str]:
    terms = zip(coefficients.tolist(), variables.tolist(), strict=True)
    return [f"{_signed(coefficient)} {names[variable]}" for coefficient, variable in terms]


def _products(terms: Terms, span: slice, scale: int, names: list[str]) -> list[str]:
    parts = (scale * terms.coefficient[span], terms.first[span], terms.second[span])
    return [
        f"{_signed(coefficient)} {names[first]} {'^2' if first == second else '* ' + names[second]}"
        for coefficient, first, second in zip(*(part.tolist() for part in parts), strict=True)
    ]


def _wrapped(pieces: list[str]) -> str:
    """Some solvers limit the length of a line."""
    parts, width = [], 0
    for piece in pieces:
        if width and width + len(piece) >= _LINE_WIDTH:
            parts.append("\n ")
            width = 0
        parts.append(f" {piece}")
        width += len(piece) + 1
    return "".join(parts) + "\n"


def _legal_name(name: str) -> str:
    name = unicodedata.normalize("NFC", name[:_LONGEST_NAME])
    name = _ILLEGAL.sub("_", name.replace("[", "(").replace("]", ")"))
    if not _BALANCED.fullmatch(name):
        name = name.replace("(", "_").replace(")", "_")
    return f"_{name}" if name.lower() in _RESERVED or _NUMERIC.match(name) else name


def _legal_names(names: Sequence[str], noun: str) -> list[str]:
    legal = [_legal_name(name) for name in names]
    changed = [index for index, name in enumerate(names) if legal[index] != name]
    if changed:
        taken = set(names)
        for index in changed:
            legal[index] = unused_name(legal[index], taken)
        warnings.warn(
            f"{len(changed):,} {noun} names do not fit the LP format and were changed, such as "
            f"{quote(names[changed[0]])} to {quote(legal[changed[0]])}",
            FormatWarning,
            stacklevel=3,
        )
    return legal
