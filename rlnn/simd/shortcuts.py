"""Spares Numba the work that a kernel does not need. It leans on its compiler's internals.

Left alone, Numba gives each function that a kernel calls two wrappers, optimises it and turns it
into machine code, only to inline it and do all that again. Only the versions of Numba that
`compiling.py` lists get these shortcuts.
"""

import contextlib
import gc
import inspect
import os
from collections.abc import Callable
from typing import Any

from numba import extending, types
from numba.core import caching, codegen, compiler, registry
from numba.core.runtime import rtsys

_PART_FLAGS = {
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
        """As Numba's, which also sets up all the passes for each function that is only declared."""
        module.data_layout = self._codegen._data_layout
        for function in module.functions:
            if not function.is_declaration:
                passes, builder = self._codegen._function_pass_manager()
                passes.run(function, builder)


class _PartLibrary(_Library):
    """Stays unfinished, since only the copies in its callers ever run."""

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


class KernelCompiler(compiler.Compiler):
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


def as_part(function: Callable[..., Any]) -> Any:
    """`function` for kernels alone. Unlike with `njit`, calls with other constants share code."""
    parameters = inspect.signature(function)

    def define(typing: Any, /, *given: Any, **named: Any) -> Any:
        bound = parameters.bind(*given, **named).arguments
        kinds = tuple(
            bound[name] if name in bound else types.Omitted(parameter.default)
            for name, parameter in parameters.parameters.items()
        )
        flags, target = compiler.Flags(), registry.cpu_target.target_context
        for name, value in _PART_FLAGS.items():
            setattr(flags, name, value)
        library = _PartLibrary(target.codegen(), function.__qualname__)
        part = compiler.compile_extra(typing, target, function, kinds, None, flags, {}, library)

        def call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            # Parts count no references, with or without these shortcuts, so it would be freed.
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
    """Numba passes over a folder that it cannot write, as in an image that another user built."""

    def ensure_cache_path(self) -> None:
        if not os.access(self.get_cache_path(), os.R_OK):
            super().ensure_cache_path()


class _Entries(caching.CompileResultCacheImpl):
    _locator_classes = [_ExistingFolder]  # noqa: RUF012


class QuickCache(caching.FunctionCache):
    _impl_class = _Entries

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it can compile, which takes longer than the loading.
        with contextlib.suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        return super().load_overload(signature, context)
