"""Reads the QPLIB format, whose lines mean what they do by their order alone."""

from __future__ import annotations

import re
from typing import NamedTuple

import numpy as np

from lsframework.formats.limits import Limits
from lsframework.formats.source import Parsed, Source, check_sides, quote
from lsframework.formats.table import Table
from lsframework.formats.words import Positions
from lsframework.model.draft import INFINITE_BOUND, OBJECTIVE, Draft, Linear, Quadratic, fill_names
from lsframework.model.terms import LARGEST_NUMBER, Floats, Indices

_CONTINUOUS, _INTEGER, _BINARY = range(3)
_NO_TOKENS = np.empty(0, np.int32)
_HEADER = re.compile(rb"(?:(?:[\0- ]*+[!%#].*\n)*+[\0- ]*+.+\n){5}")


class _Vector(NamedTuple):
    """The token of the default value, then the positions and tokens of the exceptions."""

    default: Positions
    positions: Indices
    tokens: Positions
    size: int

    def spread(self) -> Positions:
        """The token of each entry. Call it late: a damaged file can declare any size."""
        tokens = np.repeat(self.default, self.size)
        tokens[self.positions] = self.tokens
        return tokens


def read_qplib(source: Source, limits: Limits) -> Parsed:
    if header := _HEADER.match(source.text):
        # This refuses a model over the limits before the whole text is split up.
        _header(_Lines(Source(source.label, header[0]), limits))
    lines = _Lines(source, limits)
    table = lines.table
    code, sense, size, n_rows = _header(lines)
    objective_kind, variable_kind, row_kind = list(code)
    has_rows = row_kind not in "NB"

    products = lines.entries("objective products", size, size, present=objective_kind != "L")
    costs = lines.vector("objective coefficients", size)
    (constant,) = table.coefficients(lines.take(1, 1, "the objective's constant"))
    row_products = lines.entries("row products", n_rows, size, size, present=row_kind in "DCQ")
    row_terms = lines.entries("linear row terms", n_rows, size, present=has_rows)
    infinity_token = lines.take(1, 1, "the value for infinity")
    (infinity,) = table.numbers(infinity_token)
    if infinity <= 0:
        raise table.error(infinity_token[0], "the value for infinity must be positive")
    sides = [lines.vector("row sides", n_rows) for _ in range(2 * has_rows)]
    bounds = [lines.vector("variable bounds", size) for _ in range(2 * (variable_kind != "B"))]
    types = lines.vector("variable types", size) if variable_kind in "MG" else None
    lines.vector("starting values", size)
    if has_rows:
        lines.vector("row duals", n_rows)
    lines.vector("bound duals", size)
    given_variable_names = lines.entries("variable names", size)
    given_row_names = lines.entries("row names", n_rows, present=lines.next < len(table))
    if lines.next < len(table):
        cause = "the model has ended, but the file goes on: a count above may be wrong"
        raise table.error(table.first[lines.next], cause)

    row_lower, row_upper = _sides(table, sides, infinity, LARGEST_NUMBER)
    lower, upper = _sides(table, bounds, infinity, INFINITE_BOUND)
    if variable_kind == "B":
        lower, upper = np.zeros(size), np.ones(size)
    if types:
        type_tokens = types.spread()
        kinds = table.numbers(type_tokens)
        for token in type_tokens[~np.isin(kinds, (_CONTINUOUS, _INTEGER, _BINARY))][:1]:
            raise table.error(token, "a type is 0 (continuous), 1 (integer) or 2 (binary)")
    else:
        kinds = np.full(size, _CONTINUOUS if variable_kind == "C" else _INTEGER)
    binary, continuous = kinds == _BINARY, kinds == _CONTINUOUS
    lower[binary], upper[binary] = np.maximum(lower[binary], 0), np.minimum(upper[binary], 1)
    prefixes = np.select([continuous, binary | ((lower == 0) & (upper == 1))], ["x", "b"], "i")

    cost_terms = np.full(size, OBJECTIVE, np.int32), np.arange(size, dtype=np.int32), costs.spread()
    row, variable, tokens = map(np.concatenate, zip(cost_terms, row_terms, strict=True))
    linear = Linear(row, variable, table.coefficients(tokens))
    products.insert(0, np.full(len(products[0]), OBJECTIVE, np.int32))
    row, first, second, tokens = map(np.concatenate, zip(products, row_products, strict=True))
    draft = Draft(
        name="",
        sense=sense,
        variable_names=_names(table, prefixes.tolist(), *given_variable_names),
        is_integer=~continuous,
        lower=lower,
        upper=upper,
        row_names=_names(table, ["e"] * n_rows, *given_row_names),
        row_lower=row_lower,
        row_upper=row_upper,
        constant=constant,
        linear=linear,
        # Every entry is halved, off the diagonal too, and none is mirrored.
        quadratic=Quadratic(row, first, second, table.coefficients(tokens) / 2),
    )
    return Parsed(draft)


def _header(lines: _Lines) -> tuple[str, str, int, int]:
    """The type code, the sense, and the numbers of variables and rows."""
    lines.take(1, 1, "the name")
    code = lines.word("the type code", "[LDCQ][CBMIG][NBLDCQ]", "three letters such as QBL").upper()
    sense = lines.word("the sense", "m(in|ax)(imi[sz]e)?", "minimize or maximize")[:3].lower()
    size = lines.count("variables", "max_variables")
    return code, sense, size, 0 if code[2] in "NB" else lines.count("rows", "max_rows")


class _Lines:
    """Hands out the lines in order. Fields beyond those asked for are remarks."""

    def __init__(self, source: Source, limits: Limits) -> None:
        self.table = table = Table(source)
        table.drop_lines(np.isin(table.initials(table.first), list(b"!%#")))
        self.limits = limits
        self.next = 0

    def take(self, count: int, width: int, what: str) -> Positions:
        """The first tokens of the next `count` lines."""
        table, lines = self.table, slice(self.next, self.next + count)
        if lines.stop > len(table):
            raise table.source.error_at_end(f"the file ends in {what}: it may be cut off")
        for token in table.first[lines][table.width[lines] < width][:1]:
            raise table.error(token, f"expected {width} fields in {what}")
        self.next = lines.stop
        return table.first[lines]

    def word(self, what: str, pattern: str, description: str) -> str:
        (token,) = self.take(1, 1, what)
        word = self.table.words.at(token)
        if not re.fullmatch(pattern, word, re.IGNORECASE | re.ASCII):
            raise self.table.error(token, f"{what} must be {description}, not {quote(word)}")
        return word

    def count(self, what: str, limit: str | None = None) -> int:
        count = int(self.word(f"the number of {what}", r"\d{1,30}", "a whole number"))
        if limit and count > min(getattr(self.limits, limit), 2**31 - 2):
            cause = self.limits.refusal(limit, f"the file declares {count:,} {what}")
            raise self.table.error(self.table.first[self.next - 1], cause)
        return count

    def entries(self, what: str, *sizes: int, present: bool = True) -> list[np.ndarray]:
        """A count, then lines of indices and one more field: arrays of positions and of tokens."""
        if not present:
            return [_NO_TOKENS] * (len(sizes) + 1)
        count = self.count(what)
        first = self.take(count, len(sizes) + 1, f"the {count:,} {what}")
        columns = []
        for field, size in enumerate(sizes):
            indices = self.table.numbers(first + field)
            wrong = (indices < 1) | (indices > size) | (indices != np.rint(indices))
            for token in first[wrong][:1] + field:
                word = quote(self.table.words.at(token))
                raise self.table.error(token, f"expected an index from 1 to {size}, not {word}")
            columns.append(indices.astype(np.int32) - 1)
        return [*columns, first + len(sizes)]

    def vector(self, what: str, size: int) -> _Vector:
        default = self.take(1, 1, f"the {what}")
        positions, tokens = self.entries(what, size)
        self.table.numbers(np.append(default, tokens))
        return _Vector(default, positions, tokens, size)


def _sides(
    table: Table, vectors: list[_Vector], infinity: float, limit: float
) -> tuple[Floats, Floats]:
    tokens = [vector.spread() for vector in vectors] or [_NO_TOKENS] * 2
    lower, upper = map(table.numbers, tokens)
    lower[lower <= -infinity], upper[upper >= infinity] = -np.inf, np.inf

    def locate(index: int) -> int:
        return table.starts[tokens[0 if lower[index] >= limit else 1][index]]

    check_sides(table.source, lower, upper, limit, locate)
    return lower, upper


def _names(table: Table, prefixes: list[str], positions: Indices, tokens: Positions) -> list[str]:
    # The library's own LP and solution files count from 2: number 1 is the objective's.
    names = [f"{prefix}{number}" for number, prefix in enumerate(prefixes, 2)]
    given = dict(zip(positions.tolist(), tokens.tolist(), strict=True))
    spellings = table.words.strings(table.words.of_token[list(given.values())])
    taken: set[str] = set()
    for (position, token), name in zip(given.items(), spellings, strict=True):
        if name in taken:
            raise table.error(token, f"the name {quote(name)} is used twice")
        taken.add(name)
        names[position] = name
    if not given:
        return names
    clashing = (name in taken and position not in given for position, name in enumerate(names))
    return fill_names(
        [None if clash else name for name, clash in zip(names, clashing, strict=True)], "_"
    )
