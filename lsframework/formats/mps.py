"""Reads the MPS format, free or fixed, with its quadratic extensions."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from lsframework.draft import INFINITE_BOUND, OBJECTIVE, Draft, Linear, Quadratic
from lsframework.errors import FormatError
from lsframework.formats.limits import Limits
from lsframework.formats.mps_sections import INNER_BLANK, Section, find_sections, join_fixed_names
from lsframework.formats.source import (
    Parsed,
    Source,
    check_sides,
    open_far_sides,
    quote,
    suggest,
    too_large,
)
from lsframework.formats.table import Table
from lsframework.formats.words import Positions
from lsframework.terms import LARGEST_NUMBER, Floats, Indices, run_starts

_ROW_TYPES = {"n": 1, "l": 2, "g": 3, "e": 4}
_FREE_ROW, _AT_MOST, _AT_LEAST, _EQUAL = _ROW_TYPES.values()
_MARKERS = {"'intorg'": 1, "intorg": 1, "'intend'": 2, "intend": 2}
_INTEGERS_BEGIN = 1
_BOUND_TYPES = {
    name: code
    for code, name in enumerate(
        ["up", "lo", "fx", "li", "ui", "sc", "si", "fr", "mi", "pl", "bv"], 1
    )
}
_UP, _LO, _FX, _LI, _UI, _SC, _SI, _FR, _MI, _PL, _BV = _BOUND_TYPES.values()
# The row of terms in an N row other than the objective.
_IGNORED = -2
# PuLP states the sense nowhere else.
_PULP_MAXIMIZES = re.compile(rb"\*SENSE:Maximize\s", re.IGNORECASE)
_NO_TOKENS = np.empty(0, np.int32)


def read_mps(source: Source, limits: Limits) -> Parsed:
    """The layouts differ only where names hold blanks, and then the free one cannot be read."""
    try:
        return _Reader(source).read()
    except FormatError as error:
        free_error = error.with_traceback(None)
    text = join_fixed_names(source.text)
    if text is None:
        raise free_error
    source.text, source.warnings = text, []
    try:
        parsed = _Reader(source).read()
    except FormatError as fixed_error:
        # The layout that got further is the file's.
        raise max(free_error, fixed_error, key=source.line_of) from None
    draft = parsed.draft
    draft.variable_names = [name.replace(INNER_BLANK, " ") for name in draft.variable_names]
    draft.row_names = [name.replace(INNER_BLANK, " ") for name in draft.row_names]
    return parsed


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.table = Table(source)
        self.words = self.table.words
        self.sections = find_sections(self.table)

    def read(self) -> Parsed:
        if not any(section.name == "ROWS" for section in self.sections):
            raise self.source.error_at_end("the ROWS section is missing")
        for token in self._lines("NAME")[0][:1]:
            raise self.table.error(token, f"expected ROWS, but found {quote(self.words.at(token))}")
        types = self._declare_rows()
        linear, integer = self._columns()
        constant, row_lower, row_upper = self._sides(types)
        lower, upper = self._bounds(integer)
        draft = Draft(
            name="",
            sense=self._sense(),
            variable_names=self._names(self.column_tokens),
            lower=lower,
            upper=upper,
            row_names=self._names(self.row_tokens[self.row_numbers >= 0]),
            row_lower=row_lower,
            row_upper=row_upper,
            constant=constant,
            linear=linear,
            quadratic=self._quadratic(),
        )
        places = self.table.starts[self.column_tokens]
        return Parsed(draft, ~integer, lambda variable: places[variable])

    def _names(self, tokens: Positions) -> list[str]:
        return self.words.strings(self.words.of_token[tokens])

    def _lines(self, *names: str) -> tuple[Positions, Positions]:
        chosen = [section for section in self.sections if section.name in names]
        first = np.concatenate([_NO_TOKENS, *(section.first for section in chosen)])
        return first, np.concatenate([_NO_TOKENS, *(section.width for section in chosen)])

    def _require_width(
        self, first: Positions, width: Positions, allowed: Sequence[int], form: str
    ) -> Positions:
        """The widths without `$` comments, which begin where a line could have ended."""
        for length in sorted(allowed, reverse=True):
            (longer,) = (width > length).nonzero()
            tokens = first[longer] + length
            comment = self.table.initials(tokens) == ord("$")
            if comment.any():
                comment &= ~self.is_declared[self.words.of_token[tokens]]
                width = width.copy()
                width[longer[comment]] = length
        for token in first[~np.isin(width, allowed)][:1]:
            raise self.table.error(token, f"expected a line of the form '{form}'")
        return width

    def _argument(self, *names: str) -> int | None:
        """The token of a section's one value, which is on its own line or on the next."""
        tokens: list[int] = []
        for section in self.sections:
            if section.name in names:
                tokens += section.heading[1:]
                for first, width in zip(section.first, section.width, strict=True):
                    tokens += range(first, first + width)
                if len(tokens) != 1:
                    raise self.table.error(
                        section.heading[0], f"{names[0]} takes exactly one value"
                    )
        return tokens[0] if tokens else None

    def _sense(self) -> str:
        token = self._argument("OBJSENSE", "OBJSENS")
        if token is None:
            if not _PULP_MAXIMIZES.match(self.source.text):
                return "min"
            self.source.warn(0, "maximising, as PuLP's comment says; other programs minimise")
            return "max"
        word = self.words.at(token)
        if not re.fullmatch("m(in|ax)(imi[sz]e)?", word.lower()):
            raise self.table.error(token, f"OBJSENSE must be MIN or MAX, not {quote(word)}")
        return word[:3].lower()

    def _look_up(self, tokens: Positions, noun: str) -> Indices:
        ranks, declared = (
            (self.row_of_word, self.row_tokens)
            if noun == "row"
            else (self.column_of_word, self.column_tokens)
        )
        found = ranks[self.words.of_token[tokens]]
        for token in tokens[found < 0][:1]:
            word = self.words.at(token)
            hint = suggest(word, self._names(declared[:20_000]))
            raise self.table.error(token, f"unknown {noun} {quote(word)}.{hint}")
        return self.row_numbers[found] if noun == "row" else found

    def _declare_rows(self) -> np.ndarray:
        """Numbers the rows, and returns the types of those that are constraints."""
        self.is_declared = np.zeros(self.words.count, dtype=bool)
        first, width = self._lines("ROWS", "LAZYCONS", "USERCUTS")
        self._require_width(first, width, [2], "type name")
        types = self.words.codes(_ROW_TYPES)[self.words.of_token[first]]
        for token in first[types == 0][:1]:
            word = quote(self.words.at(token))
            raise self.table.error(token, f"the type of a row is N, L, G or E, not {word}")
        self.row_tokens, self.row_of_word = self.words.first_uses(first + 1)
        if len(self.row_tokens) < len(first):
            token = np.setdiff1d(first + 1, self.row_tokens)[0]
            raise self.table.error(
                token, f"the row {quote(self.words.at(token))} is declared twice"
            )
        self.is_declared |= self.row_of_word >= 0

        free = types == _FREE_ROW
        self.row_numbers = np.where(free, _IGNORED, np.cumsum(~free) - 1).astype(np.int32)
        objective = np.flatnonzero(free)[:1]
        if (named := self._argument("OBJNAME")) is not None:
            if self._look_up(np.array([named]), "row") != _IGNORED:
                raise self.table.error(named, "OBJNAME must name a row of type N")
            objective = self.row_of_word[self.words.of_token[named]]
        self.row_numbers[objective] = OBJECTIVE
        return types[~free]

    def _columns(self) -> tuple[Linear, np.ndarray]:
        words = self.words
        first, width = self._lines("COLUMNS")
        second = words.of_token[first + (width > 1)]
        is_marker = (words.codes({"'marker'": 1, "marker": 1}) & (self.row_of_word < 0))[second] > 0
        is_marker &= width >= 3
        markers = first[is_marker] + 2
        switches = words.codes(_MARKERS)[words.of_token[markers]]
        for token in markers[switches == 0][:1]:
            word = words.at(token)
            cause = (
                "SOS constraints are not supported" if "SOS" in word.upper() else "unknown marker"
            )
            raise self.table.error(token, f"{cause}: {word}")
        in_integers = np.append(False, switches == _INTEGERS_BEGIN)[np.cumsum(is_marker)]

        first, width, in_integers = first[~is_marker], width[~is_marker], in_integers[~is_marker]
        width = self._require_width(first, width, [3, 5], "column row value [row value]")
        self.column_tokens, self.column_of_word = words.first_uses(first)
        self.is_declared |= self.column_of_word >= 0
        columns = self.column_of_word[words.of_token[first]]
        integer = np.zeros(len(self.column_tokens), dtype=bool)
        integer[columns[in_integers]] = True

        pairs = np.append(first + 1, first[width == 5] + 3)
        columns = np.append(columns, columns[width == 5])
        rows, values = self._look_up(pairs, "row"), self.table.coefficients(pairs + 1)
        used = rows != _IGNORED
        return Linear(rows[used], columns[used], values[used]), integer

    def _require_one_set(self, tokens: Positions, section: str) -> None:
        sets = self.words.of_token[tokens]
        for token in tokens[sets != sets[:1]][:1]:
            raise self.table.error(
                token,
                f"{quote(self.words.at(token))} is a second set in {section}. Programs differ on "
                "whether it counts: keep one set",
            )

    def _row_values(self, section: str, n_rows: int) -> tuple[Floats, Positions]:
        """By row, with the objective last: the value or NaN, and its token."""
        first, width = self._lines(section)
        width = self._require_width(first, width, [2, 3, 4, 5], "[set] row value [row value]")
        has_set = width % 2 == 1
        self._require_one_set(first[has_set], section)
        pairs = np.sort(np.append(first + has_set, (first + has_set)[width >= 4] + 2))
        rows, numbers = self._look_up(pairs, "row"), self.table.numbers(pairs + 1)
        pairs, numbers, rows = (part[rows != _IGNORED] for part in (pairs, numbers, rows))
        values, tokens = np.full(n_rows + 1, np.nan), np.zeros(n_rows + 1, np.int32)
        values[rows[::-1]], tokens[rows] = numbers[::-1], pairs
        for token in pairs[values[rows] != numbers][:1]:
            name = quote(self.words.at(token))
            raise self.table.error(token, f"the row {name} has two different values in {section}")
        return values, tokens

    def _sides(self, types: np.ndarray) -> tuple[float, Floats, Floats]:
        sides, tokens = self._row_values("RHS", len(types))
        sides[np.isnan(sides)] = 0
        constant, sides = -sides[OBJECTIVE], sides[:-1]
        if abs(constant) > LARGEST_NUMBER:
            raise self.table.error(tokens[OBJECTIVE], too_large(constant))
        lower = np.where(types == _AT_MOST, -np.inf, sides)
        upper = np.where(types == _AT_LEAST, np.inf, sides)
        starts = self.table.starts
        check_sides(self.source, lower, upper, LARGEST_NUMBER, lambda row: starts[tokens[row]])

        ranges = self._row_values("RANGES", len(types))[0][:-1]
        ranges[np.abs(ranges) >= INFINITE_BOUND] *= np.inf
        ranged = ~np.isnan(ranges) & (np.abs(sides) < LARGEST_NUMBER)
        downwards = ranged & ((types == _AT_MOST) | ((types == _EQUAL) & (ranges < 0)))
        upwards = ranged & ~downwards
        lower[downwards] = sides[downwards] - np.abs(ranges[downwards])
        upper[upwards] = sides[upwards] + np.abs(ranges[upwards])
        open_far_sides(lower, upper)
        return constant, lower, upper

    def _bounds(self, integer: np.ndarray) -> tuple[Floats, Floats]:
        """Also marks in `integer` the columns that a type of bound makes integer."""
        table, words = self.table, self.words
        first, width = self._lines("BOUNDS")
        types = words.codes(_BOUND_TYPES)[words.of_token[first]]
        for token in first[types == 0][:1]:
            raise table.error(token, f"unknown type of bound {quote(words.at(token))}")
        form = "type [set] column [value]"
        width = self._require_width(first, width, [2, 3, 4], form)
        has_value = types <= _UI
        self._require_width(first[has_value], width[has_value], [3, 4], form)
        # Some writers give a value to a type that needs none: BV x 1.
        second, last = (self.column_of_word[words.of_token[first + k]] for k in (1, width - 1))
        has_set = (width == 4) | ((width == 3) & ~has_value & ((last >= 0) | (second < 0)))
        names = first + 1 + has_set
        for token in names[(types == _SC) | (types == _SI)][:1]:
            name = quote(words.at(token))
            raise table.error(token, f"semi-continuous variables are not supported: {name}")
        self._require_one_set(first[has_set] + 1, "BOUNDS")
        columns = self._look_up(names, "column")
        values = np.full(len(first), np.nan)
        values[has_value] = table.numbers(names[has_value] + 1)

        def among(*chosen: int) -> np.ndarray:
            return np.isin(types, chosen)

        stated = (
            np.select(
                [among(_LO, _FX, _LI), among(_FR, _MI), among(_BV)], [values, -np.inf, 0], np.nan
            ),
            np.select(
                [among(_UP, _FX, _UI), among(_FR, _PL), among(_BV)], [values, np.inf, 1], np.nan
            ),
        )
        check_sides(self.source, *stated, INFINITE_BOUND, lambda line: table.starts[first[line]])
        # An integer column that no bound mentions is binary.
        lower, upper = np.full(len(integer), np.nan), np.where(integer, 1, np.inf)
        upper[columns] = np.inf
        for side, numbers in zip((lower, upper), stated, strict=True):
            side[columns[~np.isnan(numbers)]] = numbers[~np.isnan(numbers)]
        opened = np.isnan(lower) & (upper < 0)
        for token in names[opened[columns]][:1]:
            self.source.warn(
                table.starts[token],
                f"{quote(words.at(token))} has a negative upper bound and no lower bound, which "
                "is taken to be -inf; other programs keep 0",
            )
        lower[np.isnan(lower)], lower[opened] = 0, -np.inf
        integer[columns[among(_LI, _UI, _BV)]] = True
        return lower, upper

    def _quadratic(self) -> Quadratic:
        names = ("QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX")
        sections = [section for section in self.sections if section.name in names]
        lengths = [len(section.first) for section in sections]
        first, width = self._lines(*names)
        self._require_width(first, width, [3], "column column value")
        left, right = self._look_up(first, "column"), self._look_up(first + 1, "column")
        values = self.table.coefficients(first + 2)
        rows = np.repeat(self._rows_of(sections), lengths)
        kinds = np.repeat([names.index(section.name) for section in sections], lengths)

        triangular = kinds <= names.index("QSECTION")
        self._check_mirrors(first, rows, left, right, triangular, values != 0)
        values[(kinds == names.index("QMATRIX")) | (triangular & (left == right))] /= 2
        return Quadratic._make(part[rows != _IGNORED] for part in (rows, left, right, values))

    def _rows_of(self, sections: list[Section]) -> Indices:
        for section in sections:
            if section.name == "QCMATRIX" and len(section.heading) < 2:
                raise self.table.error(section.heading[0], "QCMATRIX needs the name of its row")
        named = np.array([len(section.heading) > 1 for section in sections], dtype=bool)
        tokens = np.array([section.heading[-1] for section in sections], np.int32)
        rows = np.full(len(sections), OBJECTIVE, np.int32)
        rows[named] = self._look_up(tokens[named], "row")
        return rows

    def _check_mirrors(
        self,
        tokens: Positions,
        rows: Indices,
        left: Indices,
        right: Indices,
        triangular: np.ndarray,
        nonzero: np.ndarray,
    ) -> None:
        """A section that lists the wrong number of triangles may be off by a factor of two."""
        (lines,) = ((left != right) & nonzero).nonzero()
        if not len(lines):
            return
        low, high = np.minimum(left, right).astype(np.int64), np.maximum(left, right)
        pairs = low * len(self.column_tokens) + high
        lines = lines[np.lexsort((pairs[lines], rows[lines]))]
        starts = run_starts(rows[lines], pairs[lines])
        below = (left > right)[lines]
        mirrored = np.logical_or.reduceat(below, starts) & np.logical_or.reduceat(~below, starts)
        wrong = np.maximum.reduceat(lines, starts)[mirrored == triangular[lines[starts]]]
        if len(wrong):
            line = wrong.min()
            pair = " and ".join(quote(self.words.at(tokens[line] + field)) for field in (0, 1))
            raise self.table.error(
                tokens[line],
                f"the product of {pair} is listed in both orders, but this section takes one "
                "triangle; QMATRIX takes both"
                if triangular[line]
                else f"the product of {pair} is listed in one order only, but this section takes "
                "both triangles",
            )
