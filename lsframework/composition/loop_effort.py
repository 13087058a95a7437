"""Makes the loops of a user's plugin count as effort, where their author counted nothing.

It adds `state.effort += ...` to a function's syntax tree, and not to its machine code, so that
jit=false counts the same. A pass through a loop costs one unit, and one more for every two
operations in it.
"""

from __future__ import annotations
import __future__

import ast
import linecache
import warnings
import weakref
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType

from lsframework.composition.hook_rules import is_built_in
from lsframework.composition.hookspecs import COMPILED_HOOKS
from lsframework.native.plain import is_plain

_LOOPS = ast.For, ast.While
_SCOPES = ast.FunctionDef, ast.Lambda, ast.ClassDef
_OPERATIONS = ast.Subscript, ast.BinOp, ast.AugAssign, ast.Compare, ast.Call
# The interpreter is about this many times slower than machine code.
_PLAIN_FACTOR = 50
_COUNTER = "_loop_effort"

_seen: weakref.WeakSet[FunctionType] = weakref.WeakSet()


def count_loops(functions: Iterable[FunctionType], state: object) -> None:
    """Give each of the functions that has the `state` and a source file a code that counts."""
    for function in functions:
        code = function.__code__
        has_state = "state" in code.co_varnames[: code.co_argcount]
        if has_state and not is_built_in(function) and function not in _seen:
            _seen.add(function)
            # The import has given the source's warnings already.
            with warnings.catch_warnings(action="ignore"):
                function.__code__ = _counting_code(function, state) or code


def _counting_code(function: FunctionType, state: object) -> CodeType | None:
    code = function.__code__
    linecache.checkcache(code.co_filename)
    try:
        module = ast.parse("".join(linecache.getlines(code.co_filename, function.__globals__)))
    except (SyntaxError, ValueError):
        return None
    for statement in module.body:
        for node in ast.walk(statement):
            if _defines(node, code) and _needs_counting(node, state):
                # A notebook compiles each statement alone, and an edited file matches in no way.
                for unit in (module, ast.Module([statement], [])):
                    if _compiled(unit, code) == code:
                        _Counting(_PLAIN_FACTOR if is_plain(function) else 1).generic_visit(node)
                        return _compiled(unit, code)
    return None


def _defines(node: ast.AST, code: CodeType) -> bool:
    if not isinstance(node, ast.FunctionDef) or node.name != code.co_name:
        return False
    return min([node.lineno, *(each.lineno for each in node.decorator_list)]) == code.co_firstlineno


def _needs_counting(function: ast.AST, state: object) -> bool:
    """Whether it has a loop and counts nothing, and its `state` is not something else."""
    nodes = list(ast.walk(function))
    uses = [n for n in nodes if isinstance(n, ast.Attribute) and _is_state(n.value)]
    is_hook = getattr(function, "name", "") in COMPILED_HOOKS
    return (
        any(isinstance(node, _LOOPS) for node in nodes)
        and (is_hook or (bool(uses) and all(hasattr(state, use.attr) for use in uses)))
        and not any(use.attr == "effort" and isinstance(use.ctx, ast.Store) for use in uses)
        and not any(_is_state(n) and not isinstance(vars(n)["ctx"], ast.Load) for n in nodes)
    )


def _is_state(node: ast.AST) -> bool:
    return isinstance(node, ast.Name) and node.id == "state"


def _compiled(unit: ast.Module, like: CodeType) -> CodeType | None:
    def within(code: CodeType) -> Iterator[CodeType]:
        yield code
        for constant in code.co_consts:
            if isinstance(constant, CodeType):
                yield from within(constant)

    flags = like.co_flags & __future__.annotations.compiler_flag
    try:
        codes = within(compile(unit, like.co_filename, "exec", flags, dont_inherit=True))
    except SyntaxError:
        return None
    place = like.co_name, like.co_firstlineno
    return next((code for code in codes if (code.co_name, code.co_firstlineno) == place), None)


class _Counting(ast.NodeTransformer):
    def __init__(self, factor: int) -> None:
        self._factor = factor

    def visit(self, node: ast.AST) -> ast.AST | list[ast.stmt]:
        if isinstance(node, _SCOPES):
            return node
        if not isinstance(node, _LOOPS):
            return self.generic_visit(node)
        cost = self._factor * (1 + sum(map(_n_operations, node.body)) // 2)
        inner = [each for statement in node.body for each in ast.walk(statement)]
        self.generic_visit(node)
        if isinstance(node, ast.While) or any(isinstance(n, (*_LOOPS, ast.Return)) for n in inner):
            node.body.insert(0, _statement(f"state.effort += {cost}", node))
            return node
        # A local sum stays in a register, and lets the compiler vectorise the innermost loop.
        node.body.insert(0, _statement(f"{_COUNTER} += {cost}", node))
        before, after = f"{_COUNTER} = 0", f"state.effort += {_COUNTER}"
        return [_statement(before, node), node, _statement(after, node)]


def _n_operations(node: ast.AST) -> int:
    """Without those of inner loops, which count for themselves."""
    if isinstance(node, _LOOPS):
        return 0
    return isinstance(node, _OPERATIONS) + sum(map(_n_operations, ast.iter_child_nodes(node)))


def _statement(text: str, loop: ast.For | ast.While) -> ast.stmt:
    """At the place of the loop's head, for tracebacks and debuggers."""
    (statement,) = ast.parse(text).body
    for node in ast.walk(statement):
        ast.copy_location(node, loop.target if isinstance(loop, ast.For) else loop.test)
    return statement
