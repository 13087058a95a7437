"""Both ends of a compiled hook call. Imported only when something has to be compiled.

Every hook has the same machine signature, (plugin, state, argument) -> float, and is called
through a table of addresses. So a new combination of plugins compiles nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from types import FunctionType
from typing import Any

from llvmlite import ir
from numba.core import types
from numba.core.errors import TypingError
from numba.extending import intrinsic

from lsframework.native.dispatchers import dispatcher
from lsframework.native.record import HOOK_ROW_WORDS, Layout
from lsframework.native.record_type import WORD, RecordType, fixed_word, pointer_cast

SIGNATURE = types.float64(types.int64, types.int64, types.int64)


def entry_point(
    method: FunctionType, owner: Layout, state: Layout, checked: bool
) -> Callable[[int, int, int], float]:
    """`method`, wrapped to have the common signature."""
    hook = dispatcher(method, checked)
    as_owner = pointer_cast(RecordType(owner, checked))
    as_state = pointer_cast(RecordType(state, checked))

    def with_argument(owner_address: int, state_address: int, argument: int) -> float:
        return as_float(hook(as_owner(owner_address), as_state(state_address), argument))

    def without_argument(owner_address: int, state_address: int, argument: int) -> float:
        return as_float(hook(as_owner(owner_address), as_state(state_address)))

    return with_argument if method.__code__.co_argcount == 3 else without_argument


@intrinsic
def as_float(typing_context: Any, result: types.Type) -> Any:
    """A hook's result as a float, with NaN for None."""
    inner = result.type if isinstance(result, types.Optional) else result
    if not isinstance(inner, types.Integer | types.Float | types.Boolean | types.NoneType):
        raise TypingError(f"A hook returns a number or nothing, not {result}.")

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        nothing = ir.DoubleType()(float("nan"))
        if isinstance(result, types.NoneType):
            return nothing
        if isinstance(result, types.Optional):
            optional = context.make_helper(builder, result, arguments[0])
            number = context.cast(builder, optional.data, inner, types.float64)
            return builder.select(builder.trunc(optional.valid, ir.IntType(1)), number, nothing)
        return context.cast(builder, arguments[0], result, types.float64)

    return types.float64(result), generate


@intrinsic
def call_hook(typing_context: Any, state: RecordType, slot: Any, argument: Any) -> Any:
    """Call row `slot` of the state's table. An exception goes on, noted in `state._failure`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        record, slot, argument = arguments

        def element(array: str, index: Any) -> Any:
            data = fixed_word(builder, record, state.fields[array].offset)
            return builder.gep(builder.inttoptr(data, WORD.as_pointer()), [index], inbounds=True)

        row = builder.mul(slot, WORD(HOOK_ROW_WORDS))
        function_type = context.call_conv.get_function_type(SIGNATURE.return_type, SIGNATURE.args)
        function = builder.inttoptr(
            builder.load(element("_hook_words", row)), function_type.as_pointer()
        )
        plugin = builder.load(element("_hook_words", builder.add(row, WORD(1))))
        status, result = context.call_conv.call_function(
            builder,
            function,
            SIGNATURE.return_type,
            SIGNATURE.args,
            [plugin, builder.ptrtoint(record, WORD), argument],
        )
        with builder.if_then(status.is_error, likely=False):
            is_innermost = builder.icmp_signed(
                "<", builder.load(element("_failure", WORD(0))), WORD(0)
            )
            with builder.if_then(is_innermost):
                builder.store(slot, element("_failure", WORD(0)))
                builder.store(argument, element("_failure", WORD(1)))
            context.call_conv.return_status_propagate(builder, status)
        return result

    return types.float64(state, types.int64, types.int64), generate
