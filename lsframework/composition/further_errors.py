"""Finds the errors behind the first that the compiler reports, by leaving out what has failed."""

from __future__ import annotations

import ast
import inspect
import re
import textwrap
from collections.abc import Callable, Iterator
from types import CodeType, FunctionType
from typing import Any

from lsframework.native.compile import attempt

# Each attempt takes a moment, and a long list helps nobody.
_MOST_ATTEMPTS = 8
# These errors may come only from leaving out the statement that fills a list.
_UNFILLED_LIST = "imprecise type", "(undefined", "Undecided type"


def errors_behind(first: BaseException, is_own: Callable[[str], bool]) -> Iterator[BaseException]:
    """The further errors in the functions that were being compiled, from the innermost out.

    `is_own` tells whether a file is the plugin's.
    """
    # Numba remembers a helper's failure and does not try it again, so all calls are kept.
    calls = dict(getattr(first, "failed_calls", ()))
    errors, n_attempts = [(first, call) for call in calls.items()], 0
    trees: dict[CodeType, ast.FunctionDef | None] = {}
    while errors and n_attempts < _MOST_ATTEMPTS:
        error, (function, types) = errors.pop(0)
        code = function.__code__
        if not is_own(code.co_filename) or function.__closure__:
            continue
        tree = trees.setdefault(code, _definition(function))
        if tree is None or not _leave_out(tree, _failing_lines(error, tree, code.co_filename)):
            continue
        n_attempts += 1
        if (rest := _compiled(tree, function)) and (further := attempt(rest, types)):
            unassigned = [
                f"'{name}' is not defined" for name in code.co_varnames + code.co_cellvars
            ]
            if not any(words in str(further) for words in (*_UNFILLED_LIST, *unassigned)):
                yield further
            calls = dict(getattr(further, "failed_calls", [])[:-1]) | calls
            errors[:0] = [(further, call) for call in calls.items()]


def _definition(function: FunctionType) -> ast.FunctionDef | None:
    try:
        lines, first = inspect.getsourcelines(function.__code__)
        tree = ast.parse(textwrap.dedent("".join(lines))).body[0]
    except (OSError, SyntaxError):
        return None
    return ast.increment_lineno(tree, first - 1) if isinstance(tree, ast.FunctionDef) else None


def _failing_lines(error: BaseException, tree: ast.FunctionDef, file: str) -> list[int]:
    if undefined := re.search(r"name '(\w+)' is not defined", str(error)):
        names = (node for node in ast.walk(tree) if isinstance(node, ast.Name))
        return [name.lineno for name in names if name.id == undefined[1]]
    places = re.findall(r'File "([^"]+)", line (\d+)', str(error))
    return [int(line) for name, line in places if file.endswith(name.lstrip("./\\"))]


def _leave_out(tree: ast.FunctionDef, lines: list[int]) -> bool:
    """Drop the statement on one of these lines, and those that use what it assigns."""
    lost: set[str] = set()
    line = next((each for each in lines if tree.lineno < each <= (tree.end_lineno or 0)), 0)

    def kept(block: list[ast.stmt]) -> list[ast.stmt]:
        nonlocal line
        statements: list[ast.stmt] = []
        for statement in block:
            blocks = [getattr(statement, part, []) for part in ("body", "orelse")]
            blocks = [] if isinstance(statement, ast.FunctionDef) else blocks
            nested = {node for each in blocks for child in each for node in ast.walk(child)}
            own: list[Any] = [node for node in ast.walk(statement) if node not in nested]
            names = [node for node in own if isinstance(node, ast.Name)]
            if any(getattr(node, "lineno", -1) == line for node in own) or any(
                name.id in lost for name in names
            ):
                every = (node for node in ast.walk(statement) if isinstance(node, ast.Name))
                lost.update(name.id for name in every if isinstance(name.ctx, ast.Store))
                lost.add(getattr(statement, "name", ""))
                line = 0
                continue
            for each in filter(None, blocks):
                each[:] = kept(each)
            # Without its returns, a function has no need to return one type.
            if isinstance(statement, ast.Return) and statement.value:
                value = ast.copy_location(ast.Expr(statement.value), statement)
                statements.append(value)
                statement.value = None
            statements.append(statement)
        return statements or [ast.copy_location(ast.Pass(), block[0])]

    is_found = line > 0
    tree.body = kept(tree.body)
    return is_found and line == 0


def _compiled(tree: ast.FunctionDef, like: FunctionType) -> FunctionType | None:
    """None if what is left of the function cannot stand alone."""
    tree.decorator_list = []
    try:
        module = compile(ast.Module([tree], []), like.__code__.co_filename, "exec")
    except SyntaxError:
        return None
    code = next((c for c in module.co_consts if getattr(c, "co_name", None) == tree.name), None)
    return code and FunctionType(code, like.__globals__, tree.name, like.__defaults__)
