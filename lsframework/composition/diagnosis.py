"""Turns a plugin's failure into a short message with its file and line."""

from __future__ import annotations

import dis
import inspect
import itertools
import linecache
import os
import re
import sysconfig
import traceback
from collections.abc import Sequence
from pathlib import Path
from types import CodeType, FunctionType
from typing import Any, NamedTuple

from lsframework.composition.further_errors import errors_behind
from lsframework.errors import PluginError
from lsframework.native.plain import BrokenAnnotation, is_plain, returned_by, unwrapped

_JIT_HINT = "jit=false runs plugins as plain Python, where breakpoint() and a debugger work."
_PLAIN_HINT = (
    "Mark a hook, method or helper with @plain_python to run it interpreted, with any library. "
    "A class of your own compiles if it derives from Record."
)
_CORE = Path(__file__).resolve().parents[1]
_LONGEST_CAUSE = 240
# The number is where the bytecode computes the value.
_LOST_VALUE = r"variable '\$(\d+)\S+' cannot be determined, operation: unknown"
# What to do about the compiler's most common complaints.
_ADVICE = {
    r"global name 'super'|LOAD_SUPER_ATTR": (
        "super() is not compiled. Write Parent.method(self, state, ...)."
    ),
    r"op_LOAD_CLOSURE|cell variable": (
        "A comprehension or an inner function shares a cell variable, which is not compiled. "
        "Write a loop, or a helper at the top of the file."
    ),
    r"Cannot modify readonly array": (
        "The array is read-only. To change a variable, offer a move; to compute in place, copy it."
    ),
    r"Unsupported array index type float": (
        "An index, a variable, a row or a move is given as a float. Convert it with int()."
    ),
    r"(?:assigned to variable|Untyped global name) '(\w+)'": (
        "'{0}' is not a number, text, a tuple, a NumPy array or a plain function, so a compiled "
        "hook cannot use it."
    ),
    r"Unknown attribute '(\w+)' of type Module\(<module '([\w.]+)'": (
        "{1}.{0} does not exist, or Numba does not support it."
    ),
    r"Cannot capture the non-constant value|>>> (?:min|max)\(.*key=": (
        "A lambda cannot use the hook's variables, and min and max take no key. Put the keys into "
        "an array, and use keys.argmin() or np.argsort(keys)."
    ),
    r"variable '(\w+)', have imprecise type: list": (
        "The list '{0}' is empty, and nothing appended to it shows its type. Start it as "
        "[0 for _ in range(0)], or with 0.0 for floats."
    ),
    r"(?:>>> |Unknown attribute ')(argm(?:in|ax))(?:\(|' of type )list": (
        "{0} takes an array, not a list. Write np.array(the_list).{0}()."
    ),
    r">>> float\((?:Literal\[)?bool": "float() does not take a bool. Write 1.0 * condition.",
    r"(?:Cannot unify array\(|LiteralList\(\(Array\()(int\d+)\b.*[aA]rray\((?!\1)(int\d+)": (
        "Arrays of {0} and of {1} meet here, and need one type. The state's arrays of indices are "
        "int32, so convert with .astype(np.int32), or create yours with dtype=np.int32."
    ),
    r"(?s)>>> (?:array_)?(\w+)\(.*?unexpected keyword argument '(\w+)'": (
        "Numba's {0} does not take the keyword argument '{1}'. Do without it, or write a loop."
    ),
    r"Cannot unify (.+) and (.+) for '(\w+)": "'{2}' needs one type, but is both {0} and {1}.",
    r"Cannot unify (.+) and (.+) for '\$": "An expression needs one type, but is both {0} and {1}.",
    _LOST_VALUE: "Numba loses the value of some := expressions. Assign it on a line of its own.",
    r"Can't unify return type from the following types: (.+)": (
        "The function must return one type, but returns {0}."
    ),
    r"opcode \(IMPORT_NAME\)": "Move the import to the top of the file.",
    r"TypingError: (A hook returns .*)": "{0} An operator offers its moves with state.propose().",
}


class Fault(Exception):
    """A hook broke a rule of the plugin API. The text follows "failed in HOOK: "."""


def plugin_error(what: str, place: str, details: str = "") -> PluginError:
    parts = (what, place and f"  {place}", details, _JIT_HINT)
    return PluginError("\n".join(part for part in parts if part))


def place_of(definition: Any) -> str:
    """Where a function or a class is defined, as `file:line`."""
    if inspect.isfunction(definition := unwrapped(definition)):
        file, line = definition.__code__.co_filename, definition.__code__.co_firstlineno
        while linecache.getline(file, line).lstrip().startswith("@"):
            line += 1
        return f"{file}:{line}"
    try:
        return f"{inspect.getfile(definition)}:{inspect.getsourcelines(definition)[1]}"
    except (OSError, TypeError, SyntaxError):
        # A notebook's classes have no file, but their methods do.
        members = getattr(definition, "__dict__", {}).items()
        methods = [m for name, m in members if inspect.isfunction(m) and not name.startswith("__")]
        return place_of(methods[0]) if methods else getattr(definition, "__module__", "")


def line_at(file: str, line: int | None) -> str:
    """`file:line: code`."""
    linecache.checkcache(file)
    return f"{file}:{line}: {linecache.getline(file, line or 0).strip()}".removesuffix(": ")


def instructions(code: CodeType) -> list[dis.Instruction]:
    """The bytecode of a function, then that of its comprehensions and inner functions."""
    inner = [instructions(const) for const in code.co_consts if isinstance(const, CodeType)]
    return sum(inner, list(dis.get_instructions(code)))


def place_in(function: FunctionType, instruction: dis.Instruction) -> str:
    return line_at(function.__code__.co_filename, getattr(instruction.positions, "lineno", None))


def describe_failure(
    what: str, error: BaseException, fallback_place: str = "", details: str = ""
) -> PluginError:
    """The error of an exception that a plugin's code raised."""
    if isinstance(error, PluginError):
        return error
    if isinstance(error, BrokenAnnotation):
        return plugin_error(f"{what}: {error}", place_of(error.function), details)
    if isinstance(error, SyntaxError):
        return plugin_error(f"{what}: {error.msg}", line_at(error.filename or "", error.lineno))
    frames: list[tuple[str, int | None]] = []
    for frame in traceback.extract_tb(error.__traceback__):
        if frame.name == "call_hook":
            # What came before belongs to the plugins that called this one.
            frames.clear()
        elif _is_plugin_file(frame.filename):
            frames.append((frame.filename, frame.lineno))
    # Deeper frames in another folder are most likely a library's.
    own = [frame for frame in frames if Path(frame[0]).parent == Path(frames[0][0]).parent]
    cause = str(error) if isinstance(error, Fault) else f"{type(error).__name__}: {error}"
    place = line_at(*own[-1]) if own else fallback_place
    return plugin_error(f"{what}: {cause.removesuffix(': ')}", place, details)


class Rejected(NamedTuple):
    """A hook that Numba rejects. `reached` are the functions of its plugin."""

    what: str
    error: BaseException
    hook: FunctionType
    reached: Sequence[FunctionType]


def describe_compile_failures(hooks: Sequence[Rejected]) -> PluginError:
    """Each mistake's cause and line, once, and without the compiler's log."""
    causes: dict[str, str] = {}
    for what, first, hook, reached in hooks:
        for error in (first, *errors_behind(first, _is_plugin_file)):
            cause, place = _cause_and_place(error, hook, reached)
            causes.setdefault(place, f"{what} cannot be compiled: {cause}")
    (place, what), *others = causes.items()
    details = [f"{cause}\n  {place}" for place, cause in others]
    return plugin_error(what, place, "\n".join([*details, _PLAIN_HINT]))


def _cause_and_place(
    error: BaseException, hook: FunctionType, reached: Sequence[FunctionType]
) -> tuple[str, str]:
    for function in filter(is_plain, reached):
        try:
            returned_by(function)
        except BrokenAnnotation as broken:
            if str(broken) in str(error):
                return str(broken), place_of(broken.function)
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    places = [
        line_at(file if file.startswith("<") else os.path.abspath(file), int(line))
        for pattern in (r'File "([^"]+)", line (\d+)', r"Raised from (.+) \((\d+)\)")
        for file, line in re.findall(pattern, text)
        if _is_plugin_file(file) and int(line)
    ]
    if lost := re.search(_LOST_VALUE, text):
        places[:0] = [
            place_in(function, copy)
            for function in reached
            for value, copy in itertools.pairwise(dis.get_instructions(function))
            if copy.opname == "COPY" and value.offset <= int(lost[1]) <= copy.offset
        ]
    failed = getattr(error, "failed_function", hook)
    places.append(place_of(failed if _is_plugin_file(failed.__code__.co_filename) else hook))
    if undefined := re.search(r"name '(\w+)' is not defined", text):
        places[:0] = [
            place_in(function, instruction)
            for function in reached
            if undefined[1] not in function.__globals__
            for instruction in instructions(function.__code__)
            if (instruction.opname, instruction.argval) == ("LOAD_GLOBAL", undefined[1])
        ]
    cause = re.sub(r"<iv=None>|(?<=[A-Za-z])_[0-9a-f]{12}\b", "", _cause(text))
    return cause[:_LONGEST_CAUSE] or type(error).__name__, places[0]


def _cause(log: str) -> str:
    for pattern, advice in _ADVICE.items():
        if match := re.search(pattern, log):
            return advice.format(*match.groups())
    # Numba nests the logs of inner calls, and the innermost comes first.
    lines = [line.strip() for line in log.splitlines()]
    noise = ("Failed in nopython", "- Resolution failure")
    first = next((line for line in lines if line and not line.startswith(noise)), "")
    if first.startswith("No implementation") and (call := re.search(r">>> (.+)", log)):
        reason = re.search(r"raised a specific error:\s+(?:\w+: )?(?!Failed in)(.+)", log)
        return f"Numba has no {call[1]}" + (f": {reason[1]}" if reason else "")
    return first.partition(". Raised from")[0]


def _is_plugin_file(file: str) -> bool:
    if file.startswith("<"):
        return not file.startswith(("<frozen", "<string>"))
    path = Path(file).resolve()
    if path.is_relative_to(_CORE):
        return False
    for folder in {"site-packages", "dist-packages"} & set(path.parts[:-1]):
        return path.parts[path.parts.index(folder) + 1] not in ("numba", "numpy", "scipy", "pluggy")
    return path.suffix != ".pyx" and not path.is_relative_to(sysconfig.get_path("stdlib"))
