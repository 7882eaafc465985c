"""The decorators that make kernels, and what happens while one is compiled."""

import os
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, event

from rlnn.base.clock import COMPILING
from rlnn.simd.cache import cache_for

#: The shortcuts lean on internals, whose meaning may change while their names stay. Any other
#: version of Numba compiles the same kernels in its own slower way.
TESTED_NUMBAS = ("0.68.",)
shortcuts: Any
if numba.__version__.startswith(TESTED_NUMBAS):
    from rlnn.simd import shortcuts
else:
    shortcuts = None

#: Unsigned where that saves the check for a negative index.
Index = int | np.uint32 | np.uint64
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache the result if any folder is writable.

    Kernels are serial and release the GIL, and run side by side on plain threads: Numba's own
    thread pool kills forked DataLoader workers and changes torch's thread count.
    """
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that neither allocates nor returns an array, and so need not count references.

    It compiles sooner. So let Python make its arrays, where each dtype costs no compilation.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: Any) -> Function:
    if shortcuts:
        options |= {"no_cfunc_wrapper": True, "pipeline_class": shortcuts.KernelCompiler}
    compiled: Any = numba.njit(nogil=True, error_model="numpy", **options)(function)
    compiled._cache = cache_for(
        function, shortcuts.QuickCache if shortcuts else caching.FunctionCache
    )
    KERNELS.add(compiled)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A part of a kernel, which Python cannot call. It must not allocate."""
    if shortcuts:
        return cast(Function, shortcuts.as_part(function))
    options: dict[str, Any] = {"forceinline": True, "error_model": "numpy", "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


class _ClockStopper(event.Listener):
    """Stops the search clock while any thread holds or awaits Numba's compiler."""

    def on_start(self, _: event.Event) -> None:
        COMPILING.begin()

    def on_end(self, _: event.Event) -> None:
        COMPILING.end()


class _CompileNotice(event.Listener):
    """Explains the first run's pause, once."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"] in KERNELS:
            self.said = True
            if os.environ.get("RANK", os.environ.get("LOCAL_RANK", "0")) == "0":
                print("rlnn: compiling kernels (once for each kind of search)", file=sys.stderr)

    def on_end(self, _: event.Event) -> None:
        pass


#: Every kernel whose module has been imported.
KERNELS: set[Any] = set()
NOTICE = _CompileNotice()
event.register("numba:compiler_lock", _ClockStopper())
event.register("numba:compile", NOTICE)
