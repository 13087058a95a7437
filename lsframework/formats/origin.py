"""Tells which program wrote a file, where that changes what the file means."""

from __future__ import annotations

import re

from lsframework.formats.source import Source

_OPENING_BYTES = 2000
# Without its banner, Xpress still pads the problem's name, and has its own for the objective.
_XPRESS = re.compile(
    rb"(?m)^[ \t]*(?:[\\*] ?FICO Xpress|\\Problem name: \S+ {20}|(?:N\s+)?__OBJ___\b)"
)
_XPRESS_ESCAPE = re.compile(rb"(?m)^[ \t]*[\\*] ?Names escaped using: (\S)")
_GLPK = re.compile(rb"(?m)^[ \t]*(?:\\\* Problem: .*\*\\|\* Class: +(?:LP|MIP)\s+\* Rows:)")
_LP_SOLVE = re.compile(rb"\*<meta creator='lp_solve")


def by_xpress(source: Source) -> bool:
    return bool(_XPRESS.search(source.text, 0, _OPENING_BYTES))


def by_glpk(source: Source) -> bool:
    return bool(_GLPK.search(source.text, 0, _OPENING_BYTES))


def by_lp_solve(source: Source) -> bool:
    return bool(_LP_SOLVE.search(source.text, 0, _OPENING_BYTES))


def escape_character(source: Source) -> str | None:
    """The character by which Xpress spells what a name may not hold, if it had to."""
    match = _XPRESS_ESCAPE.search(source.text, 0, _OPENING_BYTES)
    return match[1].decode(errors="replace") if match else None
