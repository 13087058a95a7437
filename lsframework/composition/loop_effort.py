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
from collections import defaultdict
from collections.abc import Iterable, Iterator
from types import CodeType, FunctionType
from typing import Any

from lsframework.composition.hook_rules import is_built_in
from lsframework.composition.hookspecs import COMPILED_HOOKS, PYTHON_HOOKS
from lsframework.native.plain import is_plain

_LOOPS = ast.For, ast.While
_SCOPES = ast.FunctionDef, ast.Lambda, ast.ClassDef
_OPERATIONS = ast.Subscript, ast.BinOp, ast.AugAssign, ast.Compare, ast.Call
# The interpreter is about this many times slower than machine code.
_PLAIN_FACTOR = 50
_COUNTER = "_loop_effort"

_seen: weakref.WeakSet[FunctionType] = weakref.WeakSet()


def count_loops(functions: Iterable[FunctionType]) -> None:
    """Give those of a plugin's functions that get the state, and have a source, a counting code."""
    own = [function for function in functions if not is_built_in(function)]
    if all(function in _seen for function in own):
        return
    # The import has given the source's warnings already.
    with warnings.catch_warnings(action="ignore"):
        modules = {function.__code__.co_filename: function.__globals__ for function in own}
        trees = {file: _parsed(file, scope) for file, scope in modules.items()}
        names = _given_the_state(list(trees.values()))
        for function in own:
            if function not in _seen and (code := function.__code__).co_name in names:
                function.__code__ = _counting_code(function, trees[code.co_filename]) or code
    _seen.update(own)


def _parsed(file: str, scope: dict[str, Any]) -> ast.Module:
    linecache.checkcache(file)
    try:
        return ast.parse("".join(linecache.getlines(file, scope)))
    except (SyntaxError, ValueError):
        return ast.Module([], [])


def _given_the_state(modules: list[ast.Module]) -> set[str]:
    """The hooks, and the helpers to whose parameter `state` every call hands a hook's own."""
    nodes = [node for module in modules for node in ast.walk(module)]
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef)]
    # The innermost function comes last.
    caller = {node: function for function in functions for node in ast.walk(function)}
    calls = defaultdict(list)
    for node in nodes:
        if isinstance(node, ast.Call):
            calls[getattr(node.func, "id", None) or getattr(node.func, "attr", None)].append(node)

    def gets_it(function: ast.FunctionDef | None, asking: tuple[ast.FunctionDef, ...]) -> bool:
        parameters = [each.arg for each in function.args.args] if function else []
        if function is None or "state" not in parameters or _rebinds_state(function):
            return False
        if function.name in (*COMPILED_HOOKS, *PYTHON_HOOKS) or function in asking:
            return True
        return bool(calls[function.name]) and all(
            _hands_over(call, parameters) and gets_it(caller.get(call), (*asking, function))
            for call in calls[function.name]
        )

    others = {function.name for function in functions if not gets_it(function, ())}
    return {function.name for function in functions} - others


def _hands_over(call: ast.Call, parameters: list[str]) -> bool:
    is_bound = parameters[0] == "self" and getattr([*call.args, None][0], "id", "") != "self"
    given = dict(zip(parameters[is_bound:], call.args))
    given |= {keyword.arg or "": keyword.value for keyword in call.keywords}
    return "state" in given and _is_state(given["state"])


def _rebinds_state(function: ast.FunctionDef) -> bool:
    return any(
        _is_state(n) and not isinstance(vars(n)["ctx"], ast.Load) for n in ast.walk(function)
    )


def _counting_code(function: FunctionType, module: ast.Module) -> CodeType | None:
    code = function.__code__
    for statement in module.body:
        for node in ast.walk(statement):
            if _defines(node, code) and _needs_counting(node):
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


def _needs_counting(function: ast.AST) -> bool:
    """Whether it has a loop, and adds nothing to the effort itself."""
    nodes = list(ast.walk(function))
    stored = [n for n in nodes if isinstance(n, ast.Attribute) and type(n.ctx) is ast.Store]
    counts = any(n.attr == "effort" and getattr(n.value, "id", "") != "self" for n in stored)
    return not counts and any(isinstance(node, _LOOPS) for node in nodes)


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
        reads_effort = any(getattr(each, "attr", "") in ("effort", "out_of_time") for each in inner)
        is_simple = not any(isinstance(each, (*_LOOPS, ast.Return)) for each in inner)
        if isinstance(node, ast.While) or reads_effort or not is_simple:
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
