"""Reads Gurobi's ABS, MAX, MIN, AND, OR and PWL constraints.

They are taken out of the text before it is parsed, and become rows such as `y - abs(x) = 0`.
"""

from __future__ import annotations

import math
import re
from typing import NamedTuple

import numpy as np

from lsframework.errors import ModelError
from lsframework.formats.auxiliaries import take_back_maxima
from lsframework.formats.source import Source, not_a_number, quote, suggest
from lsframework.formats.words import parse_number
from lsframework.model.draft import Draft, TermLists, unused_name
from lsframework.model.expressions import Expression, Variable, as_expression, maximum, terms_of
from lsframework.model.functions import (
    breakpoints,
    distance_from_graph,
    impose_maxima,
    minimum,
    piecewise,
    separated,
)

_KINDS = ("ABS", "MAX", "MIN", "AND", "OR", "PWL")
_LP_HEADING = re.compile(rb"\n[ \t]*gen(?:eral)?[ \t]*con\w*[ \t]*(?=[\n\\])", re.IGNORECASE)
_LP_OPENING = re.compile(
    rb"(?m)^[ \t]*(?:(\S[^\n]*?)[ \t]*:\s*)??([^\s:]+?)\s*=\s*([A-Za-z_]+)\s*\("
)
# An index in parentheses or brackets belongs to the name before it.
_LP_OPERAND = rb"(?:[^\s,()\[]|\([^\s()]*\)|\[[^]\n]*\]|,(?=[^\s,()]*\s+[,)]))++"
_LP_OPERANDS = re.compile(rb"\s*(%s(?:\s*,\s*%s)*)?\s*\)" % (_LP_OPERAND, _LP_OPERAND))
_LP_POINTS = re.compile(rb"\s*:((?:\s*\(\s*[^\s,()]+\s*,\s*[^\s,()]+\s*\))+)")
_MPS_SECTION = re.compile(rb"\nGENCONS[ \t]*((?:\n(?:[ \t*].*)?(?=\n))*)", re.IGNORECASE)


class Statement(NamedTuple):
    """`result = kind(operands)`. The operands of PWL are x, and then the coordinates in pairs."""

    offset: int
    name: str
    kind: str
    result: str
    operands: list[str]


def take_from_lp(source: Source) -> list[Statement]:
    if not (heading := _LP_HEADING.search(source.text)):
        return []
    begin, statements, spans = heading.end(), [], []
    text = re.sub(rb"\\.*", lambda comment: b" " * len(comment[0]), source.text[begin:])
    for opening in _LP_OPENING.finditer(text):
        name, result, kind = (word.decode() for word in opening.groups(b""))
        offset = begin + opening.start(2)
        kind = _supported(source, offset, kind)
        if not (last := _LP_OPERANDS.match(text, opening.end())):
            raise source.error(offset, f"expected 'y = {kind} ( operands , with commas )'")
        operands = re.findall(_LP_OPERAND, last[0])
        if kind == "PWL":
            if len(operands) != 1 or not (last := _LP_POINTS.match(text, last.end())):
                raise source.error(offset, "expected 'y = PWL ( x ) : (x1, y1) (x2, y2) ...'")
            operands += re.findall(rb"[^\s,()]+", last[1])
        statements.append(Statement(offset, name, kind, result, [o.decode() for o in operands]))
        spans.append((begin + opening.start(), begin + last.end()))
    _blank_out(source, spans)
    return statements


def take_from_mps(source: Source) -> list[Statement]:
    """A line `kind name` opens a constraint, and its result and operands follow."""
    if not (section := _MPS_SECTION.search(source.text)):
        return []
    lines = list(re.finditer(rb"(?m)^([ \t]+)(\S.*)", section[1]))
    is_flat = len({len(line[1]) for line in lines}) == 1
    found: list[tuple[int, str, str, list[str]]] = []
    for line in lines:
        offset, fields = section.start(1) + line.start(), line[2].decode().split()
        if found and (fields[0].upper() not in _KINDS if is_flat else line[1] > lines[0][1]):
            found[-1][3].extend(fields)
        else:
            found.append((offset, " ".join(fields[1:]), _supported(source, offset, fields[0]), []))
    _blank_out(source, [section.span(1)])
    statements = []
    for offset, name, kind, words in found:
        if len(words) <= (kind == "PWL"):
            raise source.error(offset, f"the variables of {kind} are missing")
        result = words.pop(kind == "PWL")
        statements.append(Statement(offset, name, kind, result, words))
    return statements


def impose(source: Source, draft: Draft, statements: list[Statement], may_declare: bool) -> None:
    """With `may_declare`, as in LP files, an unknown name is a new variable."""
    if statements and not take_back_maxima(source, draft, [each[2:] for each in statements]):
        _Imposer(source, draft, may_declare).impose(statements)


def _supported(source: Source, offset: int, kind: str) -> str:
    if kind.upper() not in _KINDS:
        cause = f"general constraints of the type {quote(kind)} are not supported"
        raise source.error(offset, f"{cause}, only {', '.join(_KINDS)} and indicator rows")
    return kind.upper()


def _blank_out(source: Source, spans: list[tuple[int, int]]) -> None:
    text = bytearray(source.text)
    for begin, end in spans:
        text[begin:end] = re.sub(rb".", b" ", text[begin:end])
    source.text = bytes(text)


class _Imposer:
    def __init__(self, source: Source, draft: Draft, may_declare: bool) -> None:
        self.source, self.draft, self.may_declare = source, draft, may_declare
        self.names = list(draft.variable_names)
        self.position = {name: variable for variable, name in enumerate(self.names)}
        self.binaries: list[int] = []

    def impose(self, statements: list[Statement]) -> None:
        draft, terms = self.draft, TermLists()
        special = {}
        taken = {*draft.row_names, *(each.name for each in draft.conditions.sets)}
        names, sides = [], []
        for number, statement in enumerate(statements):
            try:
                body, lower = self._row(statement)
            except ModelError as error:
                raise self.source.error(statement.offset, str(error)) from None
            row = len(draft.row_names) + number
            plain, special[row] = separated(terms_of(body))
            constant = terms.add(row, plain)
            names.append(unused_name(statement.name or f"GC{number}", taken))
            sides.append((lower - constant, -constant))
        draft.add_variables(self.names[len(draft.lower) :], 0, np.inf, is_integer=False)
        draft.add_rows(names, sides, terms)
        # Gurobi makes the variables of AND and OR binary, whatever they were declared as.
        draft.is_integer[self.binaries] = True
        draft.lower[self.binaries] = np.maximum(draft.lower[self.binaries], 0)
        draft.upper[self.binaries] = np.minimum(draft.upper[self.binaries], 1)
        impose_maxima(draft, special, self.names)

    def _row(self, statement: Statement) -> tuple[Expression, float]:
        """An expression that must be at most 0, and its lower side."""
        result, kind, words = self._variable(statement.result), statement.kind, statement.operands
        if kind == "PWL":
            x, numbers = self._variable(words[0]), list(map(_number, words[1:]))
            xs, ys = breakpoints(numbers[::2], numbers[1::2])
            if np.diff(xs).all():
                return result - piecewise(x, xs, ys), 0
            return distance_from_graph(x, result, xs, ys), -math.inf
        if kind in ("AND", "OR"):
            variables = list(map(self._variable, words))
            self.binaries += [variable.index for variable in (result, *variables)]
            function = minimum if kind == "AND" else maximum
            return result - (function(*variables) if variables else kind == "AND"), 0
        return result - self._function(kind, list(map(self._operand, words))), 0

    def _function(self, kind: str, operands: list[Expression]) -> Expression:
        if kind != "ABS":
            return maximum(*operands) if kind == "MAX" else minimum(*operands)
        if len(operands) != 1:
            raise ModelError(f"ABS takes one variable, not {len(operands)}")
        return abs(operands[0])

    def _operand(self, word: str) -> Expression:
        number = parse_number(word.encode())
        is_name = word in self.position or math.isnan(number)
        return self._variable(word) if is_name else as_expression(number)

    def _variable(self, name: str) -> Variable:
        if name not in self.position:
            if not self.may_declare or re.match(r"[-+\d.]", name):
                raise ModelError(f"unknown variable {quote(name)}.{suggest(name, self.position)}")
            self.position[name] = len(self.names)
            self.names.append(name)
        return Variable(self.names, self.position[name])


def _number(word: str) -> float:
    if math.isnan(number := parse_number(word.encode())):
        raise ModelError(not_a_number(word))
    return number
