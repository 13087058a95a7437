"""Recognises lp_solve's own LP format, which shares only its extension with the one we read."""

from __future__ import annotations

import re
import shlex
from pathlib import PurePath

from lsframework.errors import FormatError
from lsframework.formats.source import Source

_COMMENT = re.compile(rb"(?s)/\*.*?(?:\*/|\Z)|//[^\n]*")
_OTHER_FORMAT = re.compile(
    rb"(?im)^[ \t]*(?:\\|(?:subject[ \t]+to|such[ \t]+that|s\.t\.?|st|end|rows)[ \t]*:?[ \t]*$)"
)
# The first statement is an objective, with or without a sense, or else a row.
_SENSE = re.compile(rb"(?i)\s*m(?:in|ax)(?:imi[sz]e|imum)?\s*:")
_EXPRESSION = re.compile(rb"[\w\s.:+\-<>=\[\]]*")
# `var x` or `max = 3 x` begins a model in one of the modelling languages.
_OTHER_LANGUAGE = re.compile(rb"(?i)\b[a-z_][\w.]*\s+[a-z_]|\A\s*(?:m(?:in|ax)\s*=|model:)")


def lp_solve_refusal(source: Source) -> FormatError | None:
    """Ask this only about a file that could not be read: a valid name may hold a semicolon."""
    if b";" not in source.text:
        return None
    text = _COMMENT.sub(b" ", source.text)
    first, semicolon, _ = text.partition(b";")
    is_expression = _EXPRESSION.fullmatch(first) and not _OTHER_LANGUAGE.search(first)
    if not (semicolon and (_SENSE.match(first) or is_expression)) or _OTHER_FORMAT.search(text):
        return None
    path = PurePath(source.label)
    given, converted = source.label, str(path.with_suffix(".mps"))
    if path.suffix.lower() not in ("", ".lp", ".txt"):
        given, converted = "FILE.lp", "FILE.mps"
    return source.error(
        0,
        "this is lp_solve's own LP format, not the LP format of CPLEX and Gurobi. Convert it with "
        f"`lp_solve -S1 -parse_only {shlex.quote(given)} -wfmps {shlex.quote(converted)}`, and "
        "read the MPS file",
    )
