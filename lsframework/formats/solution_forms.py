"""Parses the forms of solution file that solvers write, with no regard to a model."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from xml.parsers import expat

from lsframework.formats.source import Source, not_a_number, quote
from lsframework.formats.words import parse_number

_NO_SOLUTION = "the file says that there is no solution"
_SAYS_NO_SOLUTION = re.compile(r"(?i)no\s+solution\s+available|=infeas=")
# The forms that have such a line list only the nonzero values.
_SPARSE_HEADER = re.compile(
    r"(?i)solution\s+(?:status|for)\s*:|status:\s"
    r"|(?:objective\s+value\s*:|objective:\s|=obj=\s)\s*(\S*)"
)
_OBJECTIVE_COMMENT = re.compile(r"(?i)#\s*objective\s+value\s*=\s*(\S+)")
_ALL_LISTED = rb"Write level is (?!\S*NonZero)"
_HASHED_NAME = re.compile(r"(#[^\s=]+)[\s=]+(\S+)")
_SCIP_REMARK = re.compile(r"\s\(obj:[^()]*\)$")


class Entry(NamedTuple):
    offset: int
    value: float
    name: str | None
    #: The variable's position in the solver that wrote the file, if the file tells it.
    column: int | None = None


@dataclass
class Listing:
    """What a solution file says."""

    source: Source
    entries: list[Entry] = field(default_factory=list)
    #: Comments, unless the model has variables whose names begin with #.
    commented: list[Entry] = field(default_factory=list)
    #: The value of a variable that has no entry.
    omitted: float = math.nan
    objective: float = math.nan

    def add(self, offset: int, value: Any, name: str | None, index: int | None = None) -> None:
        number = _number(value)
        if math.isnan(number):
            raise self.source.error(offset, not_a_number(str(value)))
        self.entries.append(Entry(offset, number, name or None, index))


def parse_solution(source: Source) -> Listing:
    listing = Listing(source)
    forms = (parse for opening, parse in _FORMS.items() if re.match(opening, source.text))
    next(forms, _parse_pairs)(listing)
    return listing


def _number(value: Any) -> float:
    return parse_number(str(value).encode(errors="replace"))


def _lines(source: Source, begin: int = 0, end: int | None = None) -> Iterator[tuple[int, str]]:
    """The offset and the text of each line that is not blank."""
    for raw in source.text[begin:end].split(b"\n"):
        if line := raw.decode().strip():
            yield begin, line
        begin += len(raw) + 1


def _stated(source: Source, pattern: bytes) -> float:
    match = re.search(pattern, source.text, re.MULTILINE)
    return parse_number(match[1]) if match else math.nan


def _block(source: Source, heading: bytes, ending: bytes) -> Iterator[tuple[int, str]]:
    """The lines between two patterns. A file without the first has no solution."""
    begin = re.search(heading, source.text, re.MULTILINE)
    if not begin:
        raise source.error_at_end(_NO_SOLUTION)
    end = re.compile(ending, re.MULTILINE).search(source.text, begin.end())
    if not end:
        raise source.error_at_end("the list of values has no end: the file may be cut off")
    return _lines(source, begin.end(), end.start())


def _parse_pairs(listing: Listing, lines: Iterator[tuple[int, str]] | None = None) -> None:
    """Gurobi, SCIP, QPLIB, MIPLIB, and what docplex prints."""
    source = listing.source
    has_priorities = re.match(rb"\s*# MIP variable hints", source.text)
    for offset, line in lines or _lines(source):
        if line[0] == "#":
            if stated := _OBJECTIVE_COMMENT.match(line):
                listing.objective = _number(stated[1])
            if (pair := _HASHED_NAME.match(line)) and not math.isnan(value := _number(pair[2])):
                listing.commented.append(Entry(offset, value, pair[1]))
            continue
        if _SAYS_NO_SOLUTION.match(line):
            raise source.error(offset, _NO_SOLUTION)
        if header := _SPARSE_HEADER.match(line):
            listing.omitted = 0.0
            listing.objective = _number(header[1]) if header[1] else listing.objective
            continue
        if line[-1] == ")":
            line, remarks = _SCIP_REMARK.subn("", line)
            listing.omitted = 0.0 if remarks else listing.omitted
        fields = line.rsplit(None, 1)
        if has_priorities and len(line.split()) == 3:
            fields = line.split()[:2]
        if "=" in fields[-1] or fields[0].endswith(" ="):
            name, equals, number = line.rpartition("=")
            fields = [name.rstrip(), number.strip()] if equals and name else fields
        if len(fields) != 2:
            raise source.error(offset, f"expected a name and a value, but found {quote(line)}")
        listing.add(offset, fields[1], fields[0])


def _parse_gurobi_attributes(listing: Listing) -> None:
    section = b"SOLUTION" if b"SECTION SOLUTION" in listing.source.text else b"MIPSTART"
    _parse_pairs(listing, _block(listing.source, b"^SECTION %b.*" % section, rb"^SECTION |\Z"))


def _parse_cplex_xml(listing: Listing) -> None:
    """Of a pool or of several starts the first counts, which is the incumbent."""
    source, text = listing.source, listing.source.text.lstrip()
    parser, n_solutions = expat.ParserCreate("utf-8"), 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal n_solutions
        n_solutions += tag == "CPLEXSolution"
        offset = parser.CurrentByteIndex + len(source.text) - len(text)
        if n_solutions == 1 and tag == "header":
            listing.objective = _number(attributes.get("objectiveValue"))
            if attributes.get("writeLevel") in ("3", "4"):
                listing.omitted = 0.0
        elif n_solutions == 1 and tag == "variable":
            value, name = attributes.get("value", ""), attributes.get("name")
            listing.add(offset, value, name, _index(attributes.get("index")))

    def refuse_entities(*_: object) -> None:
        raise source.error(0, "a solution file declares no document type")

    # docplex states a write level only in a MIP start.
    if b"generated by DOcplex" in text[:200] and not re.search(_ALL_LISTED, text[:400]):
        listing.omitted = 0.0
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse_entities
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        offset = parser.ErrorByteIndex + len(source.text) - len(text)
        raise source.error(offset, f"the XML is damaged: {expat.ErrorString(error.code)}") from None
    if not n_solutions:
        raise source.error(0, _NO_SOLUTION)


def _index(value: object) -> int | None:
    return int(str(value)) if re.fullmatch("[0-9]{1,18}", str(value)) else None


def _parse_json(listing: Listing) -> None:
    """Gurobi's, docplex's, or a plain object of names and values."""
    source = listing.source
    found: list[tuple[Any, Any, int | None]]
    try:
        tree = json.loads(source.text, strict=False)
        tree = tree[0] if isinstance(tree, list) else tree
        if isinstance(tree.get("SolutionInfo"), dict):
            if not _number(tree["SolutionInfo"].get("SolCount", 1)):
                raise source.error(0, _NO_SOLUTION)
            listing.objective = _number(tree["SolutionInfo"].get("ObjVal"))
            # With tags, Gurobi lists the tagged variables. Without, it lists the nonzero ones.
            variables = tree.get("Vars", [])
            listing.omitted = math.nan if any("VTag" in each for each in variables) else 0.0
            found = [
                (each["X"], each.get("VarName") or each["VTag"][0], None) for each in variables
            ]
        elif isinstance(solution := tree.get("CPLEXSolution"), dict):
            listing.objective = _number(solution["header"].get("objectiveValue"))
            listing.omitted = 0.0
            variables = solution.get("variables", [])
            found = [(each["value"], each["name"], _index(each["index"])) for each in variables]
        else:
            found = [(value, name, None) for name, value in tree.items()]
    except json.JSONDecodeError as error:
        offset = len(error.doc[: error.pos].encode())
        raise source.error(offset, f"the JSON is damaged: {error.msg.lower()}") from None
    except (LookupError, TypeError, AttributeError, RecursionError):
        raise source.error(0, "this JSON is no solution of Gurobi or docplex") from None
    for value, name, index in found:
        listing.add(0, value, name and str(name), index)


def _parse_highs(listing: Listing) -> None:
    source = listing.source
    listing.objective = _stated(source, rb"^\s*Objective\s+(\S+)")
    count = _stated(source, rb"^\s*# Columns\s+(-?\d+)")
    is_sparse = count <= 0
    listing.omitted = 0.0 if is_sparse else math.nan
    lines = _block(source, rb"^\s*# Columns.*", rb"^\s*# (Rows|Dual|Basis)|\Z")
    for position, (offset, line) in enumerate(lines):
        fields = line.rsplit(None, 1 + is_sparse)
        index = _index(fields.pop()) if is_sparse and len(fields) > 1 else position
        listing.add(offset, fields[-1], fields[0] if len(fields) > 1 else None, index)
    if len(listing.entries) != abs(count):
        raise source.error_at_end(f"expected {abs(count):.0f} values: the file may be cut off")


def _parse_highs_table(listing: Listing) -> None:
    source = listing.source
    listing.objective = _stated(source, rb"^\s*Objective value:\s*(\S+)")
    for offset, line in _block(source, rb"^\s*Index\s+Status.*", rb"^\s*Rows\s*$"):
        words = line.split()
        numbers = [word for word in words[:-1] if not math.isnan(_number(word))]
        # The index and the bounds come first, and the name is last.
        if len(numbers) < 4:
            raise source.error(offset, _NO_SOLUTION)
        listing.add(offset, numbers[3], words[-1], _index(words[0]))


def _parse_old_highs(listing: Listing) -> None:
    lines = _block(listing.source, rb"^\s*T Primal(?s:.*?)Columns", rb"^\s*Rows")
    for position, (offset, line) in enumerate(lines):
        listing.add(offset, line.split()[0], None, position)


def _parse_glpk(listing: Listing) -> None:
    """The raw form of glpsol, which HiGHS writes too."""
    source = listing.source
    listing.objective = _stated(source, rb"^\s*s mip .*\s(\S+)\s*$")
    for offset, line in _block(source, rb"^\s*s mip \d+ \d+ [of] .*", rb"^\s*e o f"):
        if column := re.fullmatch(r"j\s+([0-9]{1,18})\s+(\S+)", line):
            listing.add(offset, column[2], None, int(column[1]) - 1)


def _parse_glpk_table(listing: Listing) -> None:
    source = listing.source
    listing.objective = _stated(source, rb"^\s*Objective:.*?(\S+) \(M")
    if not re.search(rb"Status:\s+INTEGER (NON-)?OPTIMAL", source.text):
        raise source.error(0, _NO_SOLUTION)
    lines = _block(source, rb"Column name.*\s+-[- ]*$", rb"^\s*(Integer feasibility|End of output)")
    for offset, line in lines:
        words = line.split()
        if len(words) == 2:  # A long name has its figures on the next line.
            words += next(lines, (0, ""))[1].split()
        value = next((word for word in words[2:] if word != "*"), "")
        listing.add(offset, value, words[1] if words[1:] else None, (_index(words[0]) or 1) - 1)


def _parse_or_tools(listing: Listing) -> None:
    """The text of an MPSolutionResponse, or of a CpSolverResponse."""
    source = listing.source
    listing.objective = _stated(source, rb"^\s*objective_value:\s*(\S+)")
    for line in re.finditer(rb"(?m)^ ?(?:variable_value|solution):\s*\[?([^]\n]*)", source.text):
        for value in line[1].decode().split(","):
            listing.add(line.start(), value.strip(), None, len(listing.entries))
    if not listing.entries:
        raise source.error(0, _NO_SOLUTION)


_FORMS = {
    rb"\s*<(\?xml|!--|CPLEXSolution)": _parse_cplex_xml,
    rb'\s*(\[\s*)?\{\s*"(?:[^"\\]|\\.)*+"\s*:': _parse_json,
    rb"(\s*#.*\n)*+\s*GRB_ATTR_FILE_VERSION": _parse_gurobi_attributes,
    rb"\s*Model status\s*\n": _parse_highs,
    rb"\s*Columns\s+Index\s": _parse_highs_table,
    rb"\s*\d+ \d+ : Number of columns": _parse_old_highs,
    rb"\s*c Problem:": _parse_glpk,
    rb"\s*Problem:.*\s+Rows:": _parse_glpk_table,
    rb"\s*status: (MPSOLVER_\w+|OPTIMAL|FEASIBLE|INFEASIBLE|UNKNOWN)\s": _parse_or_tools,
}
