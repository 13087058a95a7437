"""A table as Markdown, LaTeX and plain text."""

from __future__ import annotations

import re

from lsframework.experiments.report.document import Best, Table

_MARKDOWN_SPECIAL = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])")
# TeX would join these pairs into a dash, a quotation mark or an inverted sign.
_LIGATURE_JOINTS = re.compile(r"(?<=[-–])(?=[-–])|(?<=[`!?])(?=`)|(?<=')(?=')|(?<=,)(?=,)")
_LATEX_ESCAPES = str.maketrans(
    {character: f"\\{character}" for character in "&%$#_{}"}
    # After \\ these would be read as its arguments.
    | {character: f"{{{character}}}" for character in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "–": "--",
        "−": "$-$",
        "×": r"$\times$",
    }
)


def to_markdown(table: Table) -> str:
    def line(cells: list[str]) -> str:
        texts = [f"**{_markdown(c)}**" if isinstance(c, Best) else _markdown(c) for c in cells]
        return f"| {' | '.join(texts)} |"

    columns = list(table.columns)
    for index in range(table.n_labels, len(columns)) if table.groups else ():
        group = table.groups[(index - table.n_labels) // table.group_width]
        columns[index] = f"{group} {columns[index]}"
    rule = "|" + "---|" * table.n_labels + "--:|" * (len(columns) - table.n_labels)
    return "\n".join(
        [_markdown(table.caption), "", line(columns), rule, *map(line, table.rows), ""]
    )


def to_latex(table: Table) -> str:
    def line(cells: list[str]) -> str:
        texts = [rf"\textbf{{{_latex(c)}}}" if isinstance(c, Best) else _latex(c) for c in cells]
        return " & ".join(texts) + r" \\"

    alignment = "l" * table.n_labels + "r" * (len(table.columns) - table.n_labels)
    head = [line(table.columns)]
    if table.groups:
        width = table.group_width
        spans = [rf"\multicolumn{{{width}}}{{c}}{{{_latex(group)}}}" for group in table.groups]
        starts = range(table.n_labels + 1, len(table.columns) + 1, width)
        rules = " ".join(rf"\cmidrule(lr){{{start}-{start + width - 1}}}" for start in starts)
        head = [" & ".join([""] * table.n_labels + spans) + r" \\", rules, *head]
    body = [line(row) for row in table.rows]
    if table.has_total:
        body.insert(-1, r"\midrule")
    lines = [
        f"% {_latex(table.caption)}",
        r"% Needs \usepackage{booktabs}.",
        rf"\begin{{tabular}}{{{alignment}}}",
        r"\toprule",
        *head,
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join([*lines, ""])


def to_text(table: Table) -> list[str]:
    """Aligned lines for a terminal."""
    rows = [table.columns, *table.rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    signs = ["<" if index < table.n_labels else ">" for index in range(len(widths))]
    lines = ["  ".join(f"{c:{s}{w}}" for c, s, w in zip(row, signs, widths)) for row in rows]
    return [table.caption, *lines]


def one_line(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def _markdown(text: str) -> str:
    return _MARKDOWN_SPECIAL.sub(r"\\\g<0>", one_line(text))


def _latex(text: str) -> str:
    parts = _LIGATURE_JOINTS.split(one_line(text))
    return "{}".join(part.translate(_LATEX_ESCAPES) for part in parts)
