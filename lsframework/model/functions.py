"""Minima and piecewise-linear functions in terms of maxima, and the way of all into a draft."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from lsframework.errors import ModelError
from lsframework.model.conditions import Maximum, Polynomial
from lsframework.model.draft import OBJECTIVE, Draft
from lsframework.model.expressions import (
    Expression,
    MaximumFactor,
    Monomial,
    as_expression,
    maximum,
)
from lsframework.model.terms import Floats

# Slopes that differ by less than this share are one slope and its rounding.
_SLOPE_NOISE = 1e-12

Terms = Mapping[Monomial, float]


def minimum(*arguments: Expression | float) -> Expression:
    return -maximum(*(-as_expression(argument) for argument in arguments))


def breakpoints(xs: Any, ys: Any) -> tuple[Floats, Floats]:
    """The points as arrays, without any that repeats the one before it."""
    try:
        points = np.array([list(xs), list(ys)], float)
    except (TypeError, ValueError):
        points = np.empty(0)
    if points.ndim != 2 or not np.isfinite(points).all():
        raise ModelError("the breakpoints must be two equally long lists of finite numbers")
    xs, ys = points[:, np.diff(points, prepend=np.nan).any(axis=0)]
    if len(xs) < 2 or (np.diff(xs) < 0).any():
        raise ModelError("a piecewise-linear function needs two or more points, from left to right")
    return xs, ys


def piecewise(x: Expression | float, xs: Floats, ys: Floats) -> Expression:
    """y₀ + s₀ (x - x₀) + Σ (sₖ - sₖ₋₁) max(x - xₖ, 0), where sₖ is the slope after xₖ."""
    for jump in xs[1:][np.diff(xs) == 0][:1]:
        raise ModelError(
            f"the function has two values at {jump:g}. State a jump by a binary variable and "
            "rows with when="
        )
    x, slopes = as_expression(x), np.diff(ys) / np.diff(xs)
    total = (x - xs[0]) * slopes[0] + ys[0]
    for at, before, after in zip(xs[1:], slopes, slopes[1:]):
        if abs(after - before) > _SLOPE_NOISE * abs(before):
            total += maximum(x - at, 0) * (after - before)
    return total


def distance_from_graph(x: Expression, y: Expression, xs: Floats, ys: Floats) -> Expression:
    """At most 0 just if (x, y) is on a function that may jump, where y has either value."""
    is_piece, distances = np.diff(xs) > 0, []
    for piece in np.flatnonzero(is_piece).tolist():
        above = y - piecewise(x, xs[piece : piece + 2], ys[piece : piece + 2])
        left = [xs[piece] - x] if piece > 0 else []
        right = [x - xs[piece + 1]] if piece + 2 < len(xs) else []
        distances.append(maximum(above, -above, *left, *right))
    is_alone = ~(np.append(is_piece, False) | np.append(False, is_piece))
    for at, value in zip(xs[is_alone], ys[is_alone]):
        distances.append(maximum(x - at, at - x, y - value, value - y))
    return minimum(*distances)


def separated(terms: Terms) -> tuple[Terms, Terms]:
    """The terms without a maximum as a factor, and those with one."""
    special = {key: c for key, c in terms.items() if key and isinstance(key[-1], MaximumFactor)}
    return (
        {key: c for key, c in terms.items() if key not in special} if special else terms
    ), special


def maxima_in(polynomials: Iterable[Terms]) -> list[MaximumFactor]:
    """All of them, by the depth to which they are nested."""
    found: dict[MaximumFactor, None] = {}
    waiting = list(polynomials)
    for terms in waiting:
        for factor in (factor for key in terms for factor in key):
            if isinstance(factor, MaximumFactor) and factor not in found:
                found[factor] = None
                waiting += factor.arguments
    return sorted(found, key=lambda factor: factor.depth)


def impose_maxima(draft: Draft, rows: Mapping[int, Terms], names: Sequence[str]) -> None:
    """Add terms with maxima to these rows. `names` are those of the terms' variables."""
    rows = {row: terms for row, terms in rows.items() if terms}
    maxima = maxima_in(rows.values())
    numbers: dict[int, int] = {factor: number for number, factor in enumerate(maxima)}

    def named(terms: Terms) -> Polynomial:
        return {
            tuple(numbers[f] if f in numbers else names[f] for f in key): coefficient
            for key, coefficient in terms.items()
        }

    draft.conditions = dataclasses.replace(
        draft.conditions,
        maxima=tuple(Maximum(tuple(map(named, factor.arguments))) for factor in maxima),
        terms=tuple(
            (None if row == OBJECTIVE else draft.row_names[row], named(terms))
            for row, terms in rows.items()
        ),
    )
