"""A conflict's rows, bounds and types, as lines for a person to read."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from lsframework.conflicts.requirements import Requirements
from lsframework.model.conditions import Maximum, Polynomial
from lsframework.model.problem import Problem
from lsframework.model.terms import Mask

# A longer sum or list is cut short.
_MOST_SHOWN = 12


def statements(requirements: Requirements, chosen: Mask) -> Iterator[str]:
    part, used = requirements.problem_of(chosen), requirements.variables_of(chosen)
    names, conditions = part.variable_names, part._conditions
    indicators, with_maxima = defaultdict(list), dict(conditions.terms)
    for indicator in conditions.indicators:
        indicators[indicator.row].append(indicator)
    for row, name in enumerate(part.row_names):
        function = _function(part, row, with_maxima.get(name, {}))
        lower, upper = part.row_lower[row], part.row_upper[row]
        if lower > -math.inf or upper < math.inf:
            yield f"row {name}: {_between(lower, function, upper)}"
        for _, switch, value, lower, upper in indicators[name]:
            yield f"row {name}: if {switch} = {value} then {_between(lower, function, upper)}"
    for name, width, members in conditions.sets:
        yield f"SOS{width} {name}: {_joined(members, ', ')}"
    for name, lower, upper in conditions.semis:
        yield f"semi-continuous: {name} = 0 or {_between(lower, name, upper)}"
    *_, has_lower, has_upper = requirements.split(chosen)
    for name, lower in compress(zip(names, part.lower), has_lower[used]):
        yield f"bound: {name} >= {lower:.15g}"
    for name, upper in compress(zip(names, part.upper), has_upper[used]):
        yield f"bound: {name} <= {upper:.15g}"
    is_binary, is_shown = requirements.is_binary[used], requirements.variables_in(chosen)[used]
    is_binary, is_integer = is_binary & is_shown, part.is_integer & is_shown
    for kind, mask in (("binary", is_binary), ("integer", is_integer & ~is_binary)):
        if mask.any():
            yield f"{kind}: {_joined(list(compress(names, mask)), ', ')}"


def _function(problem: Problem, row: int, with_maxima: Polynomial) -> str:
    names, linear, products = problem.variable_names, problem.row_linear, problem.row_quadratic
    span = slice(*linear.indptr[row : row + 2])
    terms = [(factor, names[v]) for factor, v in zip(linear.data[span], linear.indices[span])]
    for term in range(*np.searchsorted(products.row, [row, row + 1])):
        first, second = names[products.first[term]], names[products.second[term]]
        product = f"{first}^2" if first == second else f"{first} * {second}"
        terms.append((products.coefficient[term], product))
    return _sum(terms + _terms(with_maxima, problem._conditions.maxima))


def _terms(polynomial: Polynomial, maxima: Sequence[Maximum]) -> list[tuple[float, str]]:
    def name(factor: str | int) -> str:
        if isinstance(factor, str):
            return factor
        arguments = [_sum(_terms(each, maxima)) for each in maxima[factor].arguments]
        is_absolute = maxima[factor].is_absolute
        return f"abs({arguments[0]})" if is_absolute else f"max({_joined(arguments, ', ')})"

    return [(factor, " * ".join(map(name, key))) for key, factor in polynomial.items()]


def _sum(terms: list[tuple[float, str]]) -> str:
    texts = [
        ("- " if factor < 0 else "+ ")
        + (f"{abs(factor):.15g} " * bool(abs(factor) != 1 or not term) + term).rstrip()
        for factor, term in terms
    ]
    return _joined(texts, " ").removeprefix("+ ") or "0"


def _between(lower: float, text: str, upper: float) -> str:
    if lower == upper:
        return f"{text} = {upper:.15g}"
    if upper == math.inf:
        return f"{text} >= {lower:.15g}"
    return f"{lower:.15g} <= " * bool(lower > -math.inf) + f"{text} <= {upper:.15g}"


def _joined(texts: Sequence[str], separator: str) -> str:
    n_hidden = len(texts) - _MOST_SHOWN
    return separator.join([*texts[:_MOST_SHOWN], *[f"... ({n_hidden:,} more)"] * (n_hidden > 0)])
