"""Code generation that suits short, sparse loops. None of it changes what the code computes.

Imported only when something has to be compiled.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterator
from typing import Any
from unittest import mock

from llvmlite import binding, ir
from numba.core import codegen
from numba.core.compiler_lock import global_compiler_lock
from numba.cpython import slicing

ENTRY_PREFIX = "entry_"


@contextlib.contextmanager
def tuned_code_generation() -> Iterator[None]:
    """Holds Numba's lock meanwhile, so no other code is compiled under these patches."""
    with (
        global_compiler_lock,
        mock.patch.object(slicing, "fix_index", _wrap_negative_index),
        mock.patch.object(codegen.CPUCodeLibrary, "_optimize_final_module", _optimize),
    ):
        yield


def _wrap_negative_index(builder: Any, index: Any, size: Any) -> Any:
    """A branch that is never taken, where Numba spends three instructions on every index."""
    before = builder.block
    with builder.if_then(builder.icmp_signed("<", index, index.type(0)), likely=False):
        # An empty side effect keeps LLVM from turning the branch back into arithmetic.
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        wrapped, negative = builder.add(index, size), builder.block
    result = builder.phi(index.type)
    result.add_incoming(index, before)
    result.add_incoming(wrapped, negative)
    return result


def _optimize(library: Any) -> None:
    """Vectorise once, after all inlining, and never unroll: most loops run a few times."""
    is_entry = library.name.startswith(ENTRY_PREFIX)
    for level in (1, 3) if is_entry else (1,):
        options = binding.create_pipeline_tuning_options(speed_level=level)
        options.loop_unrolling = False
        options.loop_vectorization = level == 3
        builder = binding.create_pass_builder(library.codegen._tm, options)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(library._final_module, builder)
