"""Finds the variable of each entry in a solution file, although solvers change and drop names."""

from __future__ import annotations

import json
import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from lsframework.errors import FormatError
from lsframework.formats.solution_forms import Entry, Listing
from lsframework.formats.source import quote, suggest, too_large
from lsframework.model.evaluation import TOLERANCE
from lsframework.model.problem import Problem
from lsframework.model.substitution import RANGE_SLACK_PREFIXES, WRITERS_NAMES
from lsframework.model.terms import LARGEST_NUMBER, Floats

# What a solver adds to a model when it reads or writes it.
_HELPERS = ("objvar", *WRITERS_NAMES)
_INDICATOR_SLACK = "indslack_"
_SLACK = re.compile(f"(?:{'|'.join(RANGE_SLACK_PREFIXES)})(.+)")
_UNNAMED_ROW = re.compile(r"[cR]\d+")
# The names that HiGHS and Gurobi put in the place of all names, when one of them does not suit.
_STAND_IN = re.compile(r"[cC]([0-9]{1,18})|[BIC]([0-9]{1,18})\(\d+\)")
# Names that tell their position: changed by CPLEX, or made up by docplex or by another writer.
_NUMBERED = [
    re.compile(form % "([0-9]{1,18})")
    for form in (".*#%s", "x%s", r"(?:[cCBIV]|auto_v_)%s(?:\(.*\))?")
]
_SIGNS_AS_LETTERS = str.maketrans("-+", "mp")
_NO_VARIABLE = -1


def values_of(listing: Listing, problem: Problem) -> Floats:
    matcher = _Matcher(listing, problem)
    try:
        return matcher.by_name()
    except _UnknownName as unknown:
        return matcher.by_position(unknown)


class _UnknownName(FormatError):
    pass


class _Matcher:
    def __init__(self, listing: Listing, problem: Problem) -> None:
        self.listing, self.source, self.problem = listing, listing.source, problem
        self.position = {name: index for index, name in enumerate(problem.variable_names)}
        self.helpers = {*problem.helper_names, *_HELPERS}
        listing.entries += [entry for entry in listing.commented if entry.name in self.position]

    def by_name(self) -> Floats:
        variables = self._variables_by_name()
        for entry, variable in zip(self.listing.entries, variables):
            if variable is None:
                name = _unquoted(entry.name or "")
                cause = f"the model has no variable {quote(name)}.{suggest(name, self.position)}"
                raise _UnknownName(self.source.error(entry.offset, cause))
        return self._vector(variables)

    def by_position(self, unknown: _UnknownName) -> Floats:
        """A model file need not keep the solver's order, so the values must bear the order out."""
        entries, stated = self.listing.entries, self.listing.objective
        indices = [_index_of(entry) for entry in entries]
        has_names = any(entry.name and not _STAND_IN.fullmatch(entry.name) for entry in entries)
        if None in indices:
            raise FormatError(unknown) from None
        named = {
            index: variable
            for index, variable in zip(indices, self._variables_by_name())
            if variable is not None and has_names
        }
        for order in self._orders():
            variables = [named.get(index, order.get(index, _NO_VARIABLE)) for index in indices]
            n_beyond = sum(index not in named and index not in order for index in indices)
            if n_beyond <= self._n_helpers_at_most and self._is_borne_out(variables):
                if math.isnan(stated):
                    self.source.warn(0, "values are taken by position, for want of fitting names")
                return self._vector(variables)
        if has_names:
            raise FormatError(unknown) from None
        raise self.source.error(
            entries[0].offset,
            "the file does not name the model's variables, and in the model's order its values "
            "are not the solution that it states. Have the solver read and solve this model file",
        ) from None

    def _variables_by_name(self) -> list[int | None]:
        entries = self.listing.entries
        variables = [self._named(entry) for entry in entries]
        taken = set(variables)
        return [
            self._renamed(entry, taken) if variable is None else variable
            for entry, variable in zip(entries, variables)
        ]

    def _named(self, entry: Entry) -> int | None:
        if entry.name is None:
            return None
        name = _unquoted(entry.name)
        variable = self.position.get(name, self.position.get(entry.name))
        if variable is None and name == "objvar":
            self.listing.omitted = 0.0
        return _NO_VARIABLE if variable is None and self._is_helper(name) else variable

    def _is_helper(self, name: str) -> bool:
        slack = _SLACK.fullmatch(name)
        if self.problem._conditions and name.startswith(_INDICATOR_SLACK):
            return True
        return name in self.helpers or bool(
            slack and (_UNNAMED_ROW.fullmatch(slack[1]) or _outline(slack[1]) in self._rows)
        )

    def _renamed(self, entry: Entry, taken: set[int | None]) -> int | None:
        """The one variable, not named otherwise, that a writer would give the entry's name."""
        outlines = _outlines(_unquoted(entry.name)) if entry.name else ()
        fitting = {variable for each in outlines for variable in self._by_outline.get(each, ())}
        if len(fitting) != 1 or fitting <= taken:
            return None
        taken |= fitting
        return fitting.pop()

    @cached_property
    def _by_outline(self) -> dict[str, list[int]]:
        found = defaultdict(list)
        for variable, name in enumerate(self.problem.variable_names):
            for outline in _outlines(name):
                found[outline].append(variable)
        return found

    @cached_property
    def _rows(self) -> set[str]:
        names = self.problem.row_names
        halves = (re.sub("(_lhs|_rhs|lo|up)$", "", name) for name in names)
        return {outline for name in (*names, *halves) for outline in _outlines(name)}

    @property
    def _n_helpers_at_most(self) -> int:
        problem = self.problem
        is_range = np.isfinite(problem.row_lower) & np.isfinite(problem.row_upper)
        is_range &= problem.row_lower != problem.row_upper
        return max(len(problem.helper_names), int(is_range.sum()))

    def _orders(self) -> Iterator[dict[int | None, int]]:
        """Ways in which the solver may have numbered the variables."""
        names = self.problem.variable_names
        for pattern in _NUMBERED:
            matches = enumerate(map(pattern.fullmatch, names))
            if numbers := {int(match[1]): variable for variable, match in matches if match}:
                first = int(0 not in numbers)
                yield {number - first: variable for number, variable in numbers.items()}
        # Gurobi's LP file declares each type of variable in order, and its stand-ins tell the type.
        typed = sorted(
            (entry.name[0], _index_of(entry))
            for entry in self.listing.entries
            if entry.name and entry.name[0] in "BI" and _STAND_IN.fullmatch(entry.name)
        )
        if typed and len(typed) == len(self.problem._declared):
            declared = (self.position[name] for name in self.problem._declared)
            yield {index: variable for (_, index), variable in zip(typed, declared)}
        yield dict(enumerate(range(len(names))))

    def _is_borne_out(self, variables: Sequence[int | None]) -> bool:
        used = [variable for variable in variables if variable != _NO_VARIABLE]
        if len(set(used)) < len(used) or np.isnan(x := self._vector(variables)).any():
            return False
        point, stated = self.problem.evaluate(x), self.listing.objective
        # For an MPS file, CPLEX negates an objective to maximise, but not its constant.
        meanings = (point.objective, 2 * self.problem.objective_constant - point.objective)
        fits = any(math.isclose(stated, each, rel_tol=1e-5, abs_tol=1e-5) for each in meanings)
        return point.feasible and (fits or math.isnan(stated))

    def _vector(self, variables: Sequence[int | None]) -> Floats:
        values: dict[int | None, float] = {}
        for variable, (offset, value, name, _) in zip(variables, self.listing.entries):
            if variable == _NO_VARIABLE:
                continue
            if abs(value) > LARGEST_NUMBER:
                raise self.source.error(offset, too_large(value))
            if values.setdefault(variable, value) != value:
                name = _unquoted(name or "")
                raise self.source.error(offset, f"{quote(name)} has a second, different value")
        x = np.full(self.problem.n_variables, self.listing.omitted)
        x[np.array(list(values), np.intp)] = list(values.values())
        is_whole = self.problem.is_integer & (np.abs(x - np.rint(x)) <= TOLERANCE)
        return np.where(is_whole, np.rint(x), x) + 0.0


def _index_of(entry: Entry) -> int | None:
    if entry.column is None and (match := _STAND_IN.fullmatch(entry.name or "")):
        return int(match[1] or match[2])
    return entry.column


def _outline(name: str) -> str:
    return re.sub(r"\W", "_", unicodedata.normalize("NFC", name)).lstrip("_")


def _outlines(name: str) -> set[str]:
    """What is left of a name when writers replace its marks. CPLEX spells signs, and appends #7."""
    stems = {name, re.sub(r"#\d+$", "", name)}
    return {
        _outline(each) for stem in stems for each in (stem, stem.translate(_SIGNS_AS_LETTERS))
    } - {""}


def _unquoted(name: str) -> str:
    if len(name) > 1 and name[0] == name[-1] == '"':
        try:
            return json.loads(name)
        except ValueError:
            pass
    return name
