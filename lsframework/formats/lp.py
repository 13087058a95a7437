"""Reads the LP format, in the dialects of Gurobi, CPLEX, Xpress, SCIP, HiGHS, GLPK and others."""

from __future__ import annotations

import re
from collections import Counter
from difflib import SequenceMatcher
from itertools import compress

import numpy as np

from lsframework.errors import FormatError
from lsframework.formats import lp_grammar as grammar
from lsframework.formats import lp_tokens as kind
from lsframework.formats.general_constraints import impose, take_from_lp
from lsframework.formats.limits import Limits
from lsframework.formats.lp_ranges import join_ranges
from lsframework.formats.lp_sections import NAME_LISTS, Section, find_sections, suggest_heading
from lsframework.formats.lp_sets import parse_sets, types_of_set_rows
from lsframework.formats.lp_tokens import Tokens
from lsframework.formats.odd_names import SPACED_LP, mask_lp_names, read_with_odd_names
from lsframework.formats.ordered_sets import ListedSet, ordered_sets
from lsframework.formats.origin import by_glpk, by_xpress
from lsframework.formats.source import (
    Parsed,
    Source,
    check_sides,
    not_a_number,
    open_far_sides,
    quote,
    too_large,
)
from lsframework.formats.words import parse_number, run
from lsframework.model.draft import INFINITE_BOUND, OBJECTIVE, Draft, Linear, Quadratic, fill_names
from lsframework.model.terms import LARGEST_NUMBER, Floats, Mask

_TYPOGRAPHY = {"−": b"-", " –": b" -", "≤": b"<=", "≥": b">="}
_MULTI_OBJECTIVE = re.compile(rb"multi-objectives?\s|\S+:\s*Priority=", re.IGNORECASE)
_BY_GUROBI = re.compile(rb"\\ LP format - for model browsing")
_BY_SCIP = b"\\ SCIP STATISTICS"
_LOST_BY_SCIP = re.compile(rb"\\ +\[\w+\] <(.*?)>:")
_GLPK_CONSTANT = re.compile(rb"\\\* *constant term *= *(\S+) *\*\\")
_OPEN_NAME_SQUARED = re.compile(rb"\([^\s^]*\^")
#: Our writer's first line for a mixed model, whose variables may happen to look like helpers.
NO_HELPERS = "\\ No variable is a helper"
_SEMI_SECTIONS = ("semis", "semi-integers")
_ROW_SECTIONS = ("rows", "more rows", "general constraints")
_INFINITY, _FREE = 1, 2
_NOT_FINITE = ("nan", "inf", "infinity")
_CAUSES = {
    grammar.NO_TERM: "expected a term, but found {}",
    grammar.NO_SIGN: "expected + or - before {}",
    grammar.NO_RELATION: "expected <=, >= or =, but found {}",
    grammar.NO_SIDE: "expected a number on the right-hand side, but found {}",
    grammar.NO_VARIABLE: "expected a variable, but found {}",
    grammar.NO_CLOSE: "expected ] to close the bracket, but found {}",
    grammar.NO_LINE_END: "the right-hand side must be one number, but {} follows it",
    grammar.HIGH_DEGREE: "only squares and products of two variables are supported",
    grammar.BAD_DIVISOR: "a bracket can be divided only by 2, not by {}",
    grammar.BAD_RANGE: "expected 'terms <= number' or 'number <= terms <= number'",
    grammar.BAD_SWITCH: "an indicator row begins 'binary = 0 ->' or 'binary = 1 ->'",
}


def read_lp(source: Source, limits: Limits) -> Parsed:
    if not source.text.isascii():
        for symbol, plain in _TYPOGRAPHY.items():
            source.text = source.text.replace(symbol.encode(), plain)
    statements, unmasked = take_from_lp(source), Source(source.label, source.text)
    parsed = read_with_odd_names(source, lambda: _Reader(source).read(), mask_lp_names)
    impose(unmasked, parsed.draft, statements, may_declare=True)
    if source.text.startswith(_BY_SCIP) and (lost := _LOST_BY_SCIP.search(source.text)):
        cause = f"SCIP wrote the constraint {quote(lost[1].decode())} only as a comment"
        source.warn(lost.start(1), f"{cause}, so it and any like it are left out")
    return parsed


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.tokens = tokens = Tokens(source)
        self.sections = find_sections(tokens)
        self.words = words = tokens.words
        kinds = tokens.kinds[:-1]

        names = np.flatnonzero(kinds == kind.NAME)
        special = words.codes({"inf": _INFINITY, "infinity": _INFINITY, "free": _FREE})
        values = words.values(words.of_token[kinds == kind.NUMBER])
        values[special == _INFINITY] = np.inf
        self.values = values[words.of_token]
        self.is_free = np.append((special == _FREE)[words.of_token], False)
        self.is_free &= tokens.kinds == kind.NAME
        for token in np.flatnonzero((kinds == kind.NUMBER) & np.isnan(self.values))[:1]:
            raise tokens.error(token, not_a_number(words.at(token)))
        # The grammar reads a set in the form of a row as an equation with the side 0.
        self.set_types = types_of_set_rows(tokens)
        tokens.kinds[self.set_types], self.values[self.set_types] = kind.NUMBER, 0
        #: By the token of a semi-continuous variable, the least value that it has unless it is 0.
        self.thresholds: dict[int, float] = {}

        self.progress = np.zeros(4, np.int64)
        n_rows = np.count_nonzero((kinds >= kind.AT_MOST) & (kinds <= kind.EQUALS)) + 2
        n_names = len(names)
        self.term_row, self.term_first, self.term_second = np.empty((3, n_names), np.int32)
        self.term_coefficient = np.empty(n_names)
        self.row_token = np.zeros(n_rows, np.int32)
        self.row_lower, self.row_upper = np.zeros((2, n_rows))
        self.row_switch, self.row_switch_value = np.zeros(n_rows, np.int32), np.zeros(n_rows)
        self.sets: list[ListedSet] = []
        capacity = n_rows + np.count_nonzero(self.is_free)
        self.bound_token = np.empty(capacity, np.int32)
        self.bound_lower, self.bound_upper = np.empty((2, capacity))

    def read(self) -> Parsed:
        for section in self.sections:
            self._parse(section)
        del self.values
        tokens, words = self.tokens, self.words
        bound_tokens = self.bound_token[: self.progress[grammar.BOUNDS]]
        is_variable = tokens.kinds == kind.NAME
        for section in self.sections:
            if section.name in (*_ROW_SECTIONS, "bounds"):
                is_variable[section.begin : section.end] = False
        n_terms = self.progress[grammar.TERMS]
        first, second = self.term_first[:n_terms], self.term_second[:n_terms]
        is_variable[first] = is_variable[second[second >= 0]] = is_variable[bound_tokens] = True
        (switched,) = self.row_switch.nonzero()
        is_variable[self.row_switch[switched]] = True
        is_variable[[token for listed in self.sets for token in listed.tokens]] = True
        self.first_use, self.variable_of_word = words.first_uses(np.flatnonzero(is_variable))

        lower, upper, is_integer, is_semi = self._domains()
        row_names, row_lower, row_upper = self._rows()
        is_set = self._collect_set_rows(row_names)
        draft = Draft(
            name="",
            sense="max" if self.sections[0].name == "max" else "min",
            variable_names=words.strings(words.of_token[self.first_use]),
            is_integer=is_integer,
            lower=lower,
            upper=upper,
            row_names=row_names,
            row_lower=row_lower,
            row_upper=row_upper,
            constant=self._constant(),
            linear=self._linear(),
            quadratic=self._quadratic(),
        )
        if not (by_glpk(self.source) or by_xpress(self.source)):
            for variable in np.flatnonzero(~is_integer).tolist():
                if (name := draft.variable_names[variable]).lower() in _NOT_FINITE:
                    raise tokens.error(self.first_use[variable], f"'{name}' is not a finite number")
        switches = zip(
            (switched - 1).tolist(),
            self._variables(self.row_switch[switched]).tolist(),
            map(int, self.row_switch_value[switched]),
        )
        taken = list(compress(row_names, ~is_set)) if self.sets else []
        sets = ordered_sets(self.sets, taken, self.source, words, tokens.starts)
        draft.impose(switches, sets, is_semi)
        is_unnamed = tokens.kinds[self.row_token[1 : len(row_names) + 1]] != kind.LABEL
        draft.remove_rows(is_set | join_ranges(draft, is_unnamed & by_xpress(self.source)))
        if _BY_GUROBI.search(self.source.text, 0, 1000):
            draft.declared = [
                draft.variable_names[variable]
                for section in sorted(self.sections)
                if section.name in ("binaries", "generals")
                for variable in self._variables(slice(section.begin, section.end)).tolist()
            ]
        return Parsed(
            draft,
            may_have_helpers=not self.source.text.startswith(NO_HELPERS.encode()),
            split_word=self._split_word(),
        )

    def _constant(self) -> float:
        """GLPK writes the objective's constant as a comment after its terms."""
        source, objective, constant = self.source, self.sections[0], float(self.row_lower[0])
        span = self.tokens.starts[[objective.end - 1, objective.end]]
        if objective.name == "rows" or not (comment := _GLPK_CONSTANT.search(source.text, *span)):
            return constant
        if constant:
            source.warn(comment.start(), "the objective has a constant, so this one is left out")
            return constant
        if np.isnan(constant := parse_number(comment[1])):
            raise source.error(comment.start(), not_a_number(comment[1].decode()))
        return constant

    def _collect_set_rows(self, row_names: list[str]) -> Mask:
        """Lists the rows that are sets, whose coefficients are the weights, and marks them."""
        rows = np.searchsorted(self.row_token[1 : len(row_names) + 1], self.set_types)
        term_row = self.term_row[: self.progress[grammar.TERMS]]
        spans = map(slice, *np.searchsorted(term_row, np.array([rows, rows + 1], np.int32)))
        for token, row, terms in zip(self.set_types.tolist(), rows.tolist(), spans, strict=True):
            if self.row_switch[row] or self.row_lower[row] or (self.term_second[terms] >= 0).any():
                raise self.tokens.error(token, "an SOS takes only variables and their weights")
            is_named = self.tokens.kinds[self.row_token[row]] == kind.LABEL
            name, width = row_names[row - 1] if is_named else None, int(self.words.at(token)[1])
            members, weights = self.term_first[terms], self.term_coefficient[terms]
            self.sets.append(ListedSet(name, width, members.tolist(), weights.tolist()))
        return np.isin(np.arange(len(row_names)), rows - 1)

    def _split_word(self) -> int | None:
        """The offset of a word such as `a-b`, if the writer puts blanks around each name."""
        if by_xpress(self.source):
            # Here it is the reverse: `f(1^2` is the square of `f(1`, and no name.
            found = _OPEN_NAME_SQUARED.finditer(self.source.text)
            return next((w.start() for w in found if w[0].count(b"(") > w[0].count(b")")), None)
        if not SPACED_LP.search(self.source.text[:1000].decode(errors="replace")):
            return None
        tokens, words = self.tokens, self.words
        ends = tokens.starts + (words.ends - words.starts)[words.of_token]
        this, following = tokens.kinds[:-2], tokens.kinds[1:-1]
        splits = (this == kind.NAME) & np.isin(following, (kind.PLUS, kind.MINUS, kind.TIMES))
        splits |= (this == kind.NUMBER) & (following == kind.NAME)
        places = tokens.starts[:-1][splits & (ends[:-1] == tokens.starts[1:])]
        return int(places[0]) if len(places) else None

    def _parse(self, section: Section) -> None:
        tokens, text = self.tokens, self.source.text
        is_objective = section.name in ("min", "max")
        fault = token = 0
        if is_objective and section.heading > 0:
            raise tokens.error(section.heading, "the one objective must be the first section")
        if is_objective and _MULTI_OBJECTIVE.match(text, tokens.starts[section.begin]):
            raise tokens.error(section.begin, "several objectives are not supported")
        if is_objective or section.name in _ROW_SECTIONS:
            # Row 0 is the objective's, even if there is none.
            self.progress[grammar.ROWS] = max(self.progress[grammar.ROWS], not is_objective)
            self.progress[grammar.ODD_BRACKET] = 0
            first_row = self.progress[grammar.ROWS]
            fault, token = run(
                grammar.parse_rows,
                text,
                *(tokens.kinds, tokens.opens_line, self.values, section.begin, is_objective),
                self.progress,
                *(self.term_row, self.term_first, self.term_second, self.term_coefficient),
                *(self.row_token, self.row_lower, self.row_upper),
                *(self.row_switch, self.row_switch_value),
            )
            if section.name == "general constraints":
                rows = slice(first_row, self.progress[grammar.ROWS] + bool(fault))
                for start in self.row_token[rows][self.row_switch[rows] == 0][:1]:
                    cause = "expected an indicator row, or a function such as 'y = ABS ( x )'"
                    raise tokens.error(start, f"{cause}: {quote(self.words.at(start))}")
            if bracket := self.progress[grammar.ODD_BRACKET]:
                finding = "the objective has no" if is_objective else "a row has"
                self.source.warn(
                    tokens.starts[bracket],
                    f"a bracket in {finding} '/ 2'. It is taken as written; other programs differ",
                )
        elif section.name == "bounds":
            fault, token = run(
                grammar.parse_bounds,
                text,
                *(tokens.kinds, self.values, self.is_free, section.begin, self.progress),
                *(self.bound_token, self.bound_lower, self.bound_upper),
            )
        elif section.name == "sets":
            self.sets += parse_sets(tokens, self.values, section)
        elif section.name in NAME_LISTS:
            if section.name in _SEMI_SECTIONS:
                self._collect_thresholds(section)
            kinds = tokens.kinds[section.begin : section.end]
            others = np.flatnonzero((kinds != kind.NAME) & (kinds != kind.STOP))
            if len(others):
                fault, token = grammar.NO_VARIABLE, section.begin + others[0]
        elif section.begin < section.end:
            name = quote(self.words.at(section.begin))
            raise tokens.error(section.begin, f"{section.name} are not supported: {name}")
        if fault:
            raise self._syntax_error(section, fault, token)

    def _collect_thresholds(self, section: Section) -> None:
        """Takes the `> 12` of Xpress's `x > 12` out of a list of names."""
        kinds = self.tokens.kinds
        relations = np.flatnonzero(kinds[section.begin : section.end] == kind.AT_LEAST)
        for relation in (section.begin + relations).tolist():
            number = relation + 1 + (kinds[relation + 1] in (kind.PLUS, kind.MINUS))
            if kinds[relation - 1] == kind.NAME and kinds[number] == kind.NUMBER:
                sign = -1 if kinds[relation + 1] == kind.MINUS else 1
                self.thresholds[relation - 1] = sign * self.values[number]
                kinds[relation : number + 1] = kind.STOP

    def _syntax_error(self, section: Section, fault: int, token: int) -> FormatError:
        tokens, words = self.tokens, self.words
        for near in range(max(section.begin, token - 2), min(token + 1, section.end)):
            word = words.at(near)
            if word.lower() in _NOT_FINITE and fault != grammar.NO_RELATION:
                return tokens.error(near, f"{quote(word)} is not a finite number")
            if word == "{":
                return tokens.error(near, "nonlinear formulas are not supported")
            if self._looks_like_heading(near) and tokens.kinds[near - 1] not in (
                kind.PLUS,
                kind.MINUS,
                kind.TIMES,
            ):
                return self._unknown_section(near)
        if fault == grammar.BAD_SWITCH:
            start = self.row_token[self.progress[grammar.ROWS]]
            return tokens.error(token, f"{_CAUSES[fault]}: {quote(words.at(start))}")
        cause = _CAUSES[fault].format(quote(words.at(token)))
        if section.name in ("min", "max") and (
            tokens.kinds[token] == kind.LABEL or kind.AT_MOST <= tokens.kinds[token] <= kind.EQUALS
        ):
            cause = f"found {quote(words.at(token))} in the objective: is 'Subject To' missing?"
        return tokens.error(token, cause)

    def _looks_like_heading(self, token: int) -> bool:
        """A line of one or two new words, indented no more than the first heading."""
        tokens = self.tokens
        length = 1 if tokens.opens_line[token + 1] else 2
        return bool(
            tokens.opens_line[token]
            and tokens.opens_line[token + length]
            and (tokens.kinds[token : token + length] == kind.NAME).all()
            and tokens.indentation(token) <= tokens.indentation(0)
            and self.words.starts[self.words.of_token[token]] == tokens.starts[token]
        )

    def _unknown_section(self, token: int) -> FormatError:
        word = self.words.at(token)
        return self.tokens.error(token, f"unknown section {quote(word)}.{suggest_heading(word)}")

    def _variables(self, tokens: np.ndarray | slice) -> np.ndarray:
        return self.variable_of_word[self.words.of_token[tokens]]

    def _domains(self) -> tuple[Floats, Floats, Mask, Mask]:
        """The bounds, and which variables are integer and which semi-continuous."""
        size = len(self.first_use)
        count = self.progress[grammar.BOUNDS]
        places = self.tokens.starts[self.bound_token[:count]]
        stated = self.bound_lower[:count], self.bound_upper[:count]
        check_sides(self.source, *stated, INFINITE_BOUND, lambda bound: places[bound])
        variables = self._variables(self.bound_token[:count])
        lower, upper = np.full(size, np.nan), np.full(size, np.inf)
        for side, values in zip((lower, upper), stated, strict=True):
            side[variables[~np.isnan(values)]] = values[~np.isnan(values)]
        for bound in np.flatnonzero((np.isnan(lower) & (upper < 0))[variables])[:1]:
            self.source.warn(
                places[bound],
                f"{quote(self.words.at(self.bound_token[bound]))} has a negative upper bound and "
                "keeps the default lower bound 0, so the model is infeasible",
            )
        lower[np.isnan(lower)] = 0

        is_integer, is_semi = np.zeros((2, size), dtype=bool)
        for section in self.sections:
            if section.name in NAME_LISTS:
                self._refuse_stray_headings(section)
                names = slice(section.begin, section.end)
                listed = self._variables(names)[self.tokens.kinds[names] == kind.NAME]
                is_integer[listed] |= section.name != "semis"
                is_semi[listed] |= section.name in _SEMI_SECTIONS
                if section.name == "binaries":
                    lower[listed] = np.maximum(lower[listed], 0)
                    upper[listed] = np.minimum(upper[listed], 1)
        # Beside a threshold, a lower bound is an ordinary one: if positive, it rules out 0.
        listed = self._variables(np.array(list(self.thresholds), np.intp))
        is_semi[listed] = lower[listed] <= 0
        lower[listed] = np.maximum(lower[listed], list(self.thresholds.values()))
        return lower, upper, is_integer, is_semi

    def _refuse_stray_headings(self, section: Section) -> None:
        """In a list of names, an unknown heading would pass for one more variable."""
        tokens = self.tokens
        lines = section.begin + np.flatnonzero(tokens.opens_line[section.begin : section.end])
        characters = np.frombuffer(self.source.text, np.uint8)
        indented = characters[tokens.starts[lines] - tokens.indentation(0) - 1] != ord("\n")
        new = self.first_use[self._variables(lines)] == lines
        # A file that indents nothing shows its headings only by their spelling.
        by_layout = indented.any()
        for token in lines[new & ~indented].tolist():
            word = self.words.at(token)
            if self._looks_like_heading(token) and (by_layout or _resembles_heading(word)):
                raise self._unknown_section(token)

    def _rows(self) -> tuple[list[str], Floats, Floats]:
        rows = slice(1, max(1, self.progress[grammar.ROWS]))
        first_tokens, lower, upper = (
            self.row_token[rows],
            self.row_lower[rows],
            self.row_upper[rows],
        )
        places = self.tokens.starts[first_tokens]
        if not abs(self.row_lower[0]) <= LARGEST_NUMBER:
            raise self.tokens.error(self.row_token[0], too_large(self.row_lower[0]))
        for row in np.flatnonzero(np.isnan(lower) | np.isnan(upper))[:1]:
            raise self.source.error(places[row], "the row has an infinite constant")
        open_far_sides(lower, upper)
        check_sides(self.source, lower, upper, LARGEST_NUMBER, lambda row: places[row])

        labelled = np.flatnonzero(self.tokens.kinds[first_tokens] == kind.LABEL)
        labels = self.words.strings(self.words.of_token[first_tokens[labelled]])
        if len(taken := set(labels)) < len(labels):
            self._rename_repeats(labels, taken, places[labelled])
        names = np.full(len(first_tokens), None)
        names[labelled] = labels
        return fill_names(names.tolist(), "c"), lower, upper

    def _rename_repeats(self, labels: list[str], taken: set[str], places: np.ndarray) -> None:
        uses: Counter[str] = Counter()
        warned = False
        for position, label in enumerate(labels):
            uses[label] += 1
            if uses[label] > 1:
                while (renamed := f"{label}_{uses[label]}") in taken:
                    uses[label] += 1
                labels[position] = renamed
                taken.add(renamed)
                if not warned:
                    cause = f"the row name {quote(label)} is repeated; this row is {quote(renamed)}"
                    self.source.warn(places[position], cause)
                    warned = True

    def _terms(self, quadratic: bool) -> np.ndarray:
        count = self.progress[grammar.TERMS]
        terms = np.flatnonzero((self.term_second[:count] >= 0) == quadratic)
        for term in terms[~(np.abs(self.term_coefficient[terms]) <= LARGEST_NUMBER)][:1]:
            raise self.tokens.error(self.term_first[term], too_large(self.term_coefficient[term]))
        return terms

    def _linear(self) -> Linear:
        terms = self._terms(quadratic=False)
        variables = self._variables(self.term_first[terms])
        return Linear(self.term_row[terms] + OBJECTIVE, variables, self.term_coefficient[terms])

    def _quadratic(self) -> Quadratic:
        terms = self._terms(quadratic=True)
        return Quadratic(
            self.term_row[terms] + OBJECTIVE,
            self._variables(self.term_first[terms]),
            self._variables(self.term_second[terms]),
            self.term_coefficient[terms],
        )


def _resembles_heading(word: str) -> bool:
    return word.isalpha() and any(
        SequenceMatcher(None, word.lower(), heading).ratio() >= 0.75
        for heading in ("generals", "integers", "binaries", "binary", "semicontinuous")
    )
