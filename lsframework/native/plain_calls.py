"""The machine side of a call to a `@plain_python` function. Imported only to compile."""

from __future__ import annotations

import functools
import inspect
from types import FunctionType, NoneType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.errors import TypingError
from numba.core.typing import templates
from numba.extending import lower_builtin

from lsframework.native import interpreter
from lsframework.native.plain import Returned, returned_by
from lsframework.native.record import MIRROR_OFFSET

_SIMPLE_TYPES = {NoneType: types.none, bool: types.boolean, int: types.int64, float: types.float64}


class MirroredType(types.Type):
    """A pointer to the struct of a `Mirror`."""


class PlainCallee:
    """Stands for a plain function in compiled code."""

    def __init__(self, name: str, returned: Returned) -> None:
        self.result = result = _numba_type(returned)
        self._name = name

        class Template(templates.AbstractTemplate):
            key = (name, returned)

            def generic(self, arguments: Any, keywords: Any) -> Any:
                is_method = hasattr(self, "this")
                given = [self.this, *arguments] if is_method else arguments
                parameters = [
                    *(inspect.Parameter(f"_{n}", _POSITIONAL) for n in range(len(given))),
                    *(inspect.Parameter(keyword, _KEYWORD) for keyword in keywords),
                    # Of a method's signature, only the types reach `generate`.
                    inspect.Parameter("_keywords", _KEYWORD, default=""),
                ]
                kinds = map(types.unliteral, [*given, *keywords.values()])
                signature = result(*kinds, types.Omitted(",".join(keywords)))
                signature = signature.replace(pysig=inspect.Signature(parameters))
                return signature.as_method() if is_method else signature

        lower_builtin(Template.key, types.VarArg(types.Any))(self.generate)
        self.template = Template
        self._numba_type_ = types.Function(Template)

    def generate(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Take the GIL, and have the current interpreter make the call."""
        kinds, keywords = signature.args[:-1], signature.args[-1].value
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        server = _current_interpreter(python)
        objects = [
            python.string_from_string(context.insert_const_string(builder.module, self._name)),
            python.string_from_string(context.insert_const_string(builder.module, keywords)),
            *(_boxed(python, server, *pair) for pair in zip(kinds, arguments)),
        ]
        method = python.object_getattr_string(server, "call")
        returned = python.call_function_objargs(method, objects)
        result = cgutils.alloca_once(builder, context.get_value_type(self.result), zfill=True)
        has_failed = cgutils.is_null(builder, returned)
        with builder.if_else(has_failed, likely=False) as (failure, success):
            with failure:
                _hand_over_error(python, server)
            with success:
                builder.store(python.to_native_value(self.result, returned).value, result)
        for each in (*objects, method, returned, server):
            python.decref(each)
        python.gil_release(gil)
        with builder.if_then(has_failed, likely=False):
            context.call_conv.return_user_exc(builder, interpreter.PlainFailure, ())
        return builder.load(result)


_POSITIONAL, _KEYWORD = inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD
_callee = functools.cache(PlainCallee)


def plain_callee(function: FunctionType) -> PlainCallee:
    return _callee(interpreter.current.get().name_of(function), returned_by(function))


def _numba_type(returned: Returned) -> types.Type:
    parts = [_numba_type(part) for part in returned.parts]
    if returned.kind is np.ndarray:
        return types.Array(numba.from_dtype(np.dtype(returned.dtype)), returned.ndim, "C")
    if isinstance(returned.kind, str):
        return types.Optional(*parts)
    return types.Tuple(parts) if returned.kind is tuple else _SIMPLE_TYPES[returned.kind]


def _call_c(python: Any, name: str, result: ir.Type, *arguments: Any) -> Any:
    function_type = ir.FunctionType(result, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(python.module, function_type, name)
    return python.builder.call(function, arguments)


def _current_interpreter(python: Any) -> Any:
    found = cgutils.alloca_once(python.builder, python.pyobj)
    variable = python.get_c_object(interpreter.SYMBOL)
    _call_c(python, "PyContextVar_Get", ir.IntType(32), variable, python.get_null_object(), found)
    return python.builder.load(found)


def _hand_over_error(python: Any, server: Any) -> None:
    """Move the exception to `server.error`: compiled code that catches it would leave it set."""
    builder = python.builder
    places = [cgutils.alloca_once(builder, python.pyobj) for _ in range(3)]
    _call_c(python, "PyErr_Fetch", ir.VoidType(), *places)
    _call_c(python, "PyErr_NormalizeException", ir.VoidType(), *places)
    kind, error, trace = map(builder.load, places)
    with builder.if_then(cgutils.is_not_null(builder, trace)):
        _call_c(python, "PyException_SetTraceback", ir.IntType(32), error, trace)
    python.object_setattr_string(server, "error", error)
    for each in (kind, error, trace):
        python.decref(each)


class _PickledConstants:
    """Takes the place of Numba's environment, which only a function called from Python has."""

    def __init__(self, python: Any) -> None:
        self._python = python

    def add_const(self, value: object) -> object:
        return value

    def read_const(self, value: object) -> Any:
        constant = self._python.unserialize(self._python.serialize_object(value))
        # The reference is borrowed from Numba, which keeps all that it has unpickled.
        self._python.decref(constant)
        return constant


def _boxed(python: Any, server: Any, kind: types.Type, value: Any) -> Any:
    """A new reference to the Python object for a value."""
    context, builder = python.context, python.builder
    if isinstance(kind, MirroredType):
        address = builder.load(builder.gep(value, [ir.IntType(64)(MIRROR_OFFSET)]))
        mirror = builder.inttoptr(address, python.pyobj)
        python.incref(mirror)
        return mirror
    if isinstance(kind, types.BaseAnonymousTuple):
        items = python.tuple_new(len(kind))
        for index, part in enumerate(kind):
            item = _boxed(python, server, part, builder.extract_value(value, index))
            python.tuple_setitem(items, index, item)
        return items
    context.nrt.incref(builder, kind, value)
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        with builder.if_then(cgutils.is_null(builder, array.meminfo)):
            owner = python.object_getattr_string(server, "arrays")
            data = builder.bitcast(array.data, cgutils.voidptr_t)
            array.meminfo = python.nrt_meminfo_new_from_pyobject(data, owner)
            python.decref(owner)
        value = array._getvalue()
    try:
        return python.from_native_value(kind, value, _PickledConstants(python))
    except NotImplementedError:
        raise TypingError(f"A @plain_python function cannot be given a {kind}.") from None
