"""Teaches Numba to use a record through a bare pointer.

Unlike a `structref`, its arrays carry no reference counts, so a field access costs what it does
in C. Imported only when something has to be compiled.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, imputils, types
from numba.core.errors import TypingError
from numba.core.registry import cpu_target
from numba.core.typing import templates
from numba.extending import intrinsic, lower_builtin, models, register_model

from lsframework.errors import did_you_mean
from lsframework.native.annotations import annotations_of, signature_of
from lsframework.native.dependencies import user_function
from lsframework.native.dispatchers import dispatcher
from lsframework.native.fingerprint import fingerprint
from lsframework.native.plain import is_plain
from lsframework.native.plain_calls import MirroredType
from lsframework.native.record import Field, Layout

WORD = ir.IntType(64)
_SCALAR_TYPES = {"bool": types.boolean, "int": types.int64, "float": types.float64}

_bound_methods: dict[tuple[str, str], types.BoundFunction] = {}


class RecordType(MirroredType):
    """The Numba type of a pointer to a record's struct."""

    def __init__(self, layout: Layout, checked: bool) -> None:
        self.layout = layout
        self.checked = checked
        self.fields = {field.name: field for field in layout.fields}
        self.constants = dict(layout.constants)
        super().__init__(f"{layout.owner.__name__}_{fingerprint(layout, checked).exact()[:12]}")
        self._inner_types = {f.name: RecordType(f.inner, checked) for f in layout.fields if f.inner}

    def field_type(self, field: Field) -> types.Type:
        if field.inner is not None:
            return self._inner_types[field.name]
        if field.kind == "array":
            dtype = numba.from_dtype(np.dtype(field.dtype))
            return types.Array(dtype, field.ndim, "C", readonly=not field.writable)
        return _SCALAR_TYPES[field.kind]

    def compiled_member(self, name: str) -> Any:
        if user_function(self.layout.methods[name]) is None:
            raise TypingError(f"'{name}' wraps a library function. Call that one directly.")
        return dispatcher(self.layout.methods[name], self.checked)

    def getter(self, name: str) -> Any:
        compiled = self.compiled_member(name)
        compiled.compile((self,))
        return compiled.overloads[self,]


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, record_type: RecordType) -> None:
        super().__init__(manager, record_type, WORD.as_pointer())


def pointer_cast(record_type: RecordType) -> Any:
    """A compiled function from an address to the record that lives there."""

    @intrinsic
    def cast(typing_context: Any, address: types.Type) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], WORD.as_pointer())

        return record_type(types.int64), generate

    return cast


def fixed_word(builder: Any, record: Any, offset: int) -> Any:
    """Load a word that compiled code never changes, so that LLVM may hoist it out of loops."""
    word = builder.load(builder.gep(record, [WORD(offset)], inbounds=True))
    word.set_metadata("invariant.load", builder.module.add_metadata([]))
    return word


@templates.infer_getattr
class _Attributes(templates.AttributeTemplate):
    key = RecordType

    def generic_resolve(self, record: RecordType, name: str) -> types.Type:
        if name in record.fields:
            return record.field_type(record.fields[name])
        if name in record.constants:
            return numba.typeof(record.constants[name])
        methods = record.layout.methods
        if isinstance(methods.get(name), staticmethod):
            return numba.typeof(record.compiled_member(name))
        if is_plain(methods.get(name)):
            callee = record.compiled_member(name)
            is_property = isinstance(methods[name], property)
            return callee.result if is_property else types.BoundFunction(callee.template, record)
        if isinstance(methods.get(name), property):
            return record.getter(name).signature.return_type
        if name in methods:
            if (record.name, name) not in _bound_methods:
                _bound_methods[record.name, name] = _bind(record, name, methods[name])
            return _bound_methods[record.name, name]
        owner = record.layout.owner.__name__
        if name in record.layout.python_only or hasattr(record.layout.owner, name):
            raise TypingError(
                f"{owner}.{name} is not a number, a NumPy array of numbers or a plain method, "
                "so a compiled hook cannot use it."
            )
        known_names = [*record.fields, *methods, *record.layout.python_only]
        public = [known for known in known_names if not known.startswith("_")]
        hint = did_you_mean(name, public) or " Create it in setup." * ("setup" in methods)
        raise TypingError(f"{owner} has no attribute '{name}'.{hint}")


def _bind(record: RecordType, name: str, method: Callable[..., Any]) -> types.BoundFunction:
    assert isinstance(method, FunctionType)
    compiled = dispatcher(method, record.checked)
    python_signature, annotations = signature_of(method), annotations_of(method)

    class Method(templates.AbstractTemplate):
        key = (record, name)

        def generic(self, arguments: Any, keywords: Any) -> Any:
            try:
                bound = python_signature.bind(record, *arguments, **keywords)
            except TypeError as error:
                raise TypingError(f"{name}(): {error}") from None
            bound.apply_defaults()
            widened = tuple(
                _widen(value, annotations.get(parameter))
                for parameter, value in bound.arguments.items()
            )
            compiled.compile(widened)
            signature = compiled.overloads[widened].signature
            return signature.replace(pysig=python_signature).as_method()

    @lower_builtin(Method.key, types.VarArg(types.Any))
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = compiled.overloads[tuple(signature.args)]
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, arguments)

    return types.BoundFunction(Method, record)


def _widen(argument: Any, annotation: object) -> types.Type:
    """One type for all integers, so that a method compiles once."""
    argument = (
        types.unliteral(argument) if isinstance(argument, types.Type) else numba.typeof(argument)
    )
    if annotation in ("float", float) and isinstance(argument, types.Number | types.Boolean):
        return types.float64
    return types.int64 if isinstance(argument, types.Integer) else argument


def _scalar_pointer(builder: Any, record: Any, field: Field) -> Any:
    pointer = builder.gep(record, [WORD(field.offset)], inbounds=True)
    is_float = field.kind == "float"
    return builder.bitcast(pointer, ir.DoubleType().as_pointer()) if is_float else pointer


@imputils.lower_getattr_generic(RecordType)
def _get(context: Any, builder: Any, record_type: RecordType, record: Any, name: str) -> Any:
    if name not in record_type.fields:
        return _get_from_class(context, builder, record_type, record, name)
    field = record_type.fields[name]
    if field.kind == "record":
        return builder.inttoptr(fixed_word(builder, record, field.offset), WORD.as_pointer())
    if field.kind != "array":
        value = builder.load(_scalar_pointer(builder, record, field))
        return builder.icmp_signed("!=", value, WORD(0)) if field.kind == "bool" else value
    array_type = record_type.field_type(field)
    model = context.data_model_manager[array_type]
    shape = [fixed_word(builder, record, field.offset + 1 + axis) for axis in range(field.ndim)]
    strides = [WORD(np.dtype(field.dtype).itemsize)]
    for length in reversed(shape[1:]):
        strides.insert(0, builder.mul(strides[0], length))
    data_type = context.get_value_type(model.get_type("data"))
    parts = {
        "data": builder.inttoptr(fixed_word(builder, record, field.offset), data_type),
        "nitems": functools.reduce(builder.mul, shape),
        "itemsize": strides[-1],
        "shape": cgutils.pack_array(builder, shape),
        "strides": cgutils.pack_array(builder, strides),
    }
    # Numba's populate_array goes through memory, which makes much more code to optimise.
    array = context.get_constant_null(array_type)
    for part, value in parts.items():
        array = model.set(builder, array, value, part)
    return array


def _get_from_class(
    context: Any, builder: Any, record_type: RecordType, record: Any, name: str
) -> Any:
    if name in record_type.constants:
        value = record_type.constants[name]
        return context.get_constant_generic(builder, numba.typeof(value), value)
    if isinstance(record_type.layout.methods[name], staticmethod):
        return context.get_dummy_value()
    if is_plain(record_type.layout.methods[name]):
        callee = record_type.compiled_member(name)
        signature = callee.result(record_type, types.Omitted(""))
        return callee.generate(context, builder, signature, [record])
    getter = record_type.getter(name)
    context.add_linking_libs([getter.library])
    return context.call_internal(builder, getter.fndesc, getter.signature, [record])


def _resolve_setattr(target: types.Type, name: str, value: types.Type) -> Any:
    """Numba would convert the value to the attribute's type, and so cut 0.5 to 0 in silence."""
    signature = _numba_resolve_setattr(target, name, value)
    if isinstance(target, RecordType):
        kind = target.fields[name].kind if name in target.fields else None
        if kind not in _SCALAR_TYPES:
            is_array = signature is not None and isinstance(signature.args[1], types.Array)
            hint = f" Write into it: {name}[:] = ..." * is_array
            raise TypingError(f"A compiled hook cannot replace '{name}'.{hint}")
        if kind != "float" and isinstance(value, types.Float):
            raise TypingError(
                f"'{name}' was set up as {kind} but is given a float. Set it up as a float (0.0)."
            )
    return signature


_numba_resolve_setattr = cpu_target.typing_context.resolve_setattr
cpu_target.typing_context.resolve_setattr = _resolve_setattr


@imputils.lower_setattr_generic(RecordType)
def _set(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    record_type, value_type = signature.args
    record, value = arguments
    field = record_type.fields[name]
    stored_type = types.float64 if field.kind == "float" else types.int64
    value = context.cast(builder, value, value_type, _SCALAR_TYPES[field.kind])
    value = context.cast(builder, value, _SCALAR_TYPES[field.kind], stored_type)
    builder.store(value, _scalar_pointer(builder, record, field))
