"""`read`: from a path to a `Problem`, whatever the format."""

from __future__ import annotations

import os
import re
import warnings
from pathlib import PurePath

from lsframework.errors import FormatError, ModelError
from lsframework.formats.early_size import refuse_if_far_too_large
from lsframework.formats.limits import Limits
from lsframework.formats.loading import load
from lsframework.formats.lp import read_lp
from lsframework.formats.lp_solve import lp_solve_refusal
from lsframework.formats.mps import read_mps
from lsframework.formats.qplib import read_qplib
from lsframework.formats.source import FormatWarning, Parsed, Source
from lsframework.model.problem import Problem
from lsframework.model.substitution import without_helpers

_READERS = {"lp": read_lp, "mps": read_mps, "qplib": read_qplib}
_FILE_NAME = re.compile(r"(?is)(.*?)(?:\.(lp|mps|qplib))?(?:\.(?:gz|bz2|xz|zip))?")
_OPENINGS = {
    "qplib": rb"(?:\s*[!%#].*\n)*+\s*".join(
        [b"", rb"\S.*\n", rb"[LDCQ][CBMIG][NBLDCQ]\b.*\n", rb"m(?:in|ax)"]
    ),
    "mps": rb"(?:\s*\*.*\n)*+\s*(?:NAME|ROWS|OBJSENSE?|OBJNAME)\s",
    "lp": rb"(?:\s*\\.*\n)*+\s*(?:m(?:in|ax)(?:imi[sz]e|imum)?|subject|such|st|s\.t)\b",
}


def read(
    path: str | os.PathLike[str],
    *,
    max_bytes: float = Limits.max_bytes,
    max_expansion: float = Limits.max_expansion,
    max_variables: float = Limits.max_variables,
    max_rows: float = Limits.max_rows,
) -> Problem:
    """Read an LP, MPS or QPLIB file, plain or compressed with gzip, bzip2, xz or zip.

    The problem is named after the file. Where other programs would read the file differently,
    a `FormatWarning` says so.

    Args:
        max_bytes: the longest text to accept, after decompression.
        max_expansion: the highest ratio of text to compressed data to accept, beyond 32 MiB.
        max_variables: the most variables to accept.
        max_rows: the most rows to accept.

    Raises:
        FormatError: with the file, the line and the cause, if the file is missing, damaged or
            over a limit, or if it holds anything but a mixed-integer quadratic program.
    """
    limits = Limits(max_bytes, max_expansion, max_variables, max_rows)
    source = load(path, limits, list(_READERS))
    parsed = _parse(source, limits)
    draft = parsed.draft
    draft.name = _split(os.fsdecode(path))[0]
    for limit, count, noun in (
        ("max_variables", len(draft.variable_names), "variables"),
        ("max_rows", len(draft.row_names), "rows"),
    ):
        if count > getattr(limits, limit):
            raise source.error_at_end(limits.refusal(limit, f"the model has {count:,} {noun}"))
    try:
        problem = Problem._from_draft(without_helpers(draft) if parsed.may_have_helpers else draft)
    except ModelError as error:
        raise FormatError(f"{source.label}: {error}") from None
    for message in source.warnings:
        warnings.warn(message, FormatWarning, stacklevel=2)
    return problem


def _parse(source: Source, limits: Limits) -> Parsed:
    try:
        format_name = _format(source, _split(source.label)[1])
        refuse_if_far_too_large(source, limits, format_name)
        return _READERS[format_name](source, limits)
    except FormatError:
        if refusal := lp_solve_refusal(source):
            raise refusal from None
        raise


def _split(path: str) -> tuple[str, str | None]:
    """The name of the model in a file, and the extension of its format."""
    parts = _FILE_NAME.fullmatch(PurePath(path).name)
    assert parts
    return parts[1], parts[2]


def _format(source: Source, extension: str | None) -> str:
    """A wrong extension is overruled only by an opening that its own format cannot have."""
    fitting = [name for name, opening in _OPENINGS.items() if re.match(opening, source.text, re.I)]
    if extension and (extension.lower() in fitting or not fitting):
        return extension.lower()
    if not fitting:
        raise source.error(0, "this does not begin like an LP, MPS or QPLIB file")
    return fitting[0]
