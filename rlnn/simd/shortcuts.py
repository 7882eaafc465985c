"""Speeds up compiling and loading through Numba's internals, for the versions in `compiling.py`.

By default, Numba gives each function that a kernel calls two wrappers, optimises it and turns it
into machine code. It then inlines the function and does all that again.
"""

import contextlib
import gc
import inspect
import os
import threading
from collections.abc import Callable
from typing import Any

from llvmlite.binding import ffi
from numba import extending, njit, types
from numba.core import caching, codegen, compiler, registry
from numba.core.runtime import rtsys

_INLINE_FLAGS = {
    "no_compile": True,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "enable_ssa": True,
    "forceinline": True,
    "error_model": "numpy",
    "nrt": False,
}


class _Library(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        """Like Numba's method, but skips the functions that are only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _InlineLibrary(_Library):
    """Skips optimisation and machine code, since only the inlined copies ever run."""

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _KernelLibrary(_Library):
    def add_ir_module(self, module: Any) -> None:
        for function in module.functions:
            # The wrapper only unpacks the arguments, yet is often longer than the kernel.
            if function.name.startswith("_ZN7cpython") and not function.is_declaration:
                function.attributes.add("noinline")
                function.attributes.add("optnone")
        super().add_ir_module(module)


class _KernelCompiler(compiler.Compiler):
    def compile_extra(self, function: Any) -> Any:
        collecting = gc.isenabled()
        gc.disable()  # a compilation makes very many objects, and keeps nearly all until its end
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()

    def define_pipelines(self) -> Any:
        state = self.state
        state.library = _KernelLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


def as_kernel(function: Callable[..., Any], cache: bool, **options: Any) -> Any:
    options |= {"no_cfunc_wrapper": True, "pipeline_class": _KernelCompiler}
    compiled: Any = njit(**options)(function)
    if cache:
        compiled._cache = _QuickCache(function)
    return compiled


def as_inline(function: Callable[..., Any]) -> Any:
    """Like `njit`, but only for calls from kernels, and not compiled again for each constant."""
    parameters = inspect.signature(function)

    def define(typing: Any, /, *given: Any, **named: Any) -> Any:
        bound = parameters.bind(*given, **named).arguments
        kinds = tuple(
            bound[name] if name in bound else types.Omitted(parameter.default)
            for name, parameter in parameters.parameters.items()
        )
        flags, target = compiler.Flags(), registry.cpu_target.target_context
        for name, value in _INLINE_FLAGS.items():
            setattr(flags, name, value)
        library = _InlineLibrary(target.codegen(), function.__qualname__)
        part = compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)

        def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            # Inlined code counts no references, so such a caller would free the array.
            returned = context.data_model_manager[signature.return_type]
            if context.enable_nrt and returned.contains_nrt_meminfo():
                raise TypeError(f"{function.__name__} may return an array only to a lean kernel")
            context.add_linking_libs([library])
            return context.call_internal(builder, part.fndesc, signature, args)

        return part.signature, call

    first = inspect.Parameter("_typing", inspect.Parameter.POSITIONAL_ONLY)
    shown = parameters.replace(parameters=[first, *parameters.parameters.values()])
    define.__name__, define.__signature__ = function.__name__, shown  # type: ignore[attr-defined]
    return extending.intrinsic(define)


class _ExistingFolder(caching.UserProvidedCacheLocator):
    """Accepts a read-only cache, as in an image that another user built. Numba would skip it."""

    def ensure_cache_path(self) -> None:
        if not os.access(self.get_cache_path(), os.R_OK):
            super().ensure_cache_path()


class _Entries(caching.CompileResultCacheImpl):
    _locator_classes = [_ExistingFolder]  # noqa: RUF012


class _QuickCache(caching.FunctionCache):
    _impl_class = _Entries

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import its whole compiler, which takes longer than the loading.
        with contextlib.suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return super().load_overload(signature, context)


def _renew_llvm_lock() -> None:
    """A fork waits for compilations, but the garbage collector takes this lock too."""
    ffi.lib._lock._lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_llvm_lock)
