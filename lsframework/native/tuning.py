"""Code generation that suits short, sparse loops. None of it changes what the code computes.

It applies only to functions that are compiled with `Pipeline`. Numba's own helpers, which the
user's other code shares, lose one error message's details and no more. Each piece leaves the work
to Numba where it does not fit the installed version. Imported only when something is compiled.
"""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import Any
from unittest import mock

from llvmlite import binding, ir
from numba.core import codegen, compiler, config, typed_passes, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.cpython import slicing
from numba.extending import register_jitable
from numba.np import arrayobj

from lsframework.native.plain_calls import MirroredType

ENTRY_PREFIX = "entry_"
#: The functions that have failed to compile and their arguments' types, from the innermost out.
failed_calls: list[tuple[Any, tuple[Any, ...]]] = []


class Pipeline(compiler.Compiler):
    """Numba's passes, writing to a `_Library`."""

    def compile_extra(self, function: Any) -> Any:
        library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        library.is_opaque = getattr(function, "is_opaque", False)
        library.has_natural_indices = getattr(function, "has_natural_indices", False)
        self.state.library = library
        try:
            return super().compile_extra(function)
        except Exception as error:
            # Some of the compiler's errors name no place.
            vars(error).setdefault("failed_function", function)
            failed_calls.append((function, self.state.args))
            raise


def is_portable(library: Any) -> bool:
    """Whether the machine code is valid in every process where its fingerprint is the same."""
    linked, unvisited = set(), [library]
    while unvisited:
        linked.add(current := unvisited.pop())
        unvisited += set(current._linking_libraries) - linked
    is_opaque = any(getattr(each, "is_opaque", False) for each in linked)
    return not (is_opaque or library.has_dynamic_globals or _has_late_links(library))


@contextlib.contextmanager
def tuned_code_generation() -> Iterator[None]:
    """Holds Numba's lock meanwhile, so that no other thread compiles under these patches."""
    with global_compiler_lock, contextlib.ExitStack() as patches:
        # The readers' loops do not run uncompiled.
        patches.enter_context(mock.patch.object(config, "DISABLE_JIT", False))
        if hasattr(slicing, "fix_index"):
            tuned = functools.partial(_wrap_negative_index, slicing.fix_index)
            patches.enter_context(mock.patch.object(slicing, "fix_index", tuned))
        patches.enter_context(
            mock.patch.object(arrayobj, "raise_with_shape_context", _refuse_shapes, create=True)
        )
        if check := getattr(typed_passes, "raise_on_unsupported_feature", None):
            relaxed = functools.partial(_allow_members_named_view, check)
            patches.enter_context(
                mock.patch.object(typed_passes, "raise_on_unsupported_feature", relaxed)
            )
        yield


@register_jitable
def _refuse_shapes(source: Any, target: Any) -> None:
    """Numba's message names the shapes, and so takes three seconds to compile."""
    raise ValueError("cannot assign slice from input of different size")


def _allow_members_named_view(check: Any, code: Any, kinds: Any, *others: Any) -> None:
    """Numba takes each `.view` for NumPy's method, and refuses it on anything but an array."""
    owners = MirroredType, types.Module, types.BaseNamedTuple
    array = types.float64[:]
    check(code, {n: array if isinstance(k, owners) else k for n, k in kinds.items()}, *others)


def _wrap_negative_index(untuned: Any, *arguments: Any, **keywords: Any) -> Any:
    """A branch that is never taken, where Numba spends three instructions on every index."""
    library = cpu_target.target_context.active_code_library
    if not isinstance(library, _Library) or keywords or len(arguments) != 3:
        return untuned(*arguments, **keywords)
    builder, index, size = arguments
    if library.has_natural_indices:
        return index
    before = builder.block
    with builder.if_then(builder.icmp_signed("<", index, index.type(0)), likely=False):
        # An empty side effect keeps LLVM from turning the branch back into arithmetic.
        builder.asm(ir.FunctionType(ir.VoidType(), []), "", "", [], side_effect=True)
        wrapped, negative = builder.add(index, size), builder.block
    result = builder.phi(index.type)
    result.add_incoming(index, before)
    result.add_incoming(wrapped, negative)
    return result


class _Library(codegen.JITCodeLibrary):
    """Only an entry becomes machine code. All other functions are linked into entries."""

    _final_module: Any
    is_opaque = has_natural_indices = False

    def _optimize_functions(self, module: Any) -> None:
        """Only tidy each function, so that its copies in many entries are small."""
        module.data_layout = self._final_module.data_layout
        with contextlib.suppress(AttributeError, TypeError):
            passes = binding.create_new_module_pass_manager()
            passes.add_sroa_pass()
            passes.add_instruction_combine_pass()
            passes.add_simplify_cfg_pass()
            passes.run(module, self._pass_builder())

    def _optimize_final_module(self) -> None:
        """Optimise once, when an entry has all its functions and nothing else can call them."""
        if not self.name.startswith(ENTRY_PREFIX):
            return
        for function in self._final_module.functions:
            if not function.is_declaration and function.linkage.name == "linkonce_odr":
                function.linkage = "internal"
        for variable in self._final_module.global_variables:
            # Let unused ones go: loading imports the module of each helper whose variable stays.
            if variable.linkage.name == "common" and self.name not in variable.name:
                variable.linkage = "linkonce_odr"
        try:
            builder = self._pass_builder()
            passes = builder.getModulePassManager()
            passes.add_refprune_pass()
            passes.run(self._final_module, builder)
        except (AttributeError, TypeError):
            super()._optimize_final_module()

    def _pass_builder(self) -> Any:
        """Nothing is unrolled, because most loops run a few times."""
        options = binding.create_pipeline_tuning_options(speed_level=3)
        options.loop_unrolling = options.loop_interleaving = False
        options.loop_vectorization = True
        return binding.create_pass_builder(self.codegen._tm, options)

    def _finalize_final_module(self) -> None:
        module = self._final_module
        if not self.name.startswith(ENTRY_PREFIX) and not _has_late_links(self):
            # Numba writes to these variables, so they must exist.
            variables = [one for one in module.global_variables if one.linkage.name == "common"]
            self._final_module = binding.parse_assembly("\n".join(map(str, variables)))
            self._final_module.triple = module.triple
        super()._finalize_final_module()
        self._loaded_module, self._final_module = self._final_module, module


def _has_late_links(library: Any) -> bool:
    """Functions that call each other in a circle find each other's address after loading."""
    variables = library._final_module.global_variables
    return any(variable.name.startswith(codegen.RuntimeLinker.PREFIX) for variable in variables)
