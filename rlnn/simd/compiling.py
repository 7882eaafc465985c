"""The decorators that make kernels, and what happens while one is compiled."""

import contextlib
import logging
import os
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from rlnn.base import clock
from rlnn.simd.cache import with_cache

log = logging.getLogger(__name__)

#: The shortcuts use Numba's internals, which any release may change. Other versions compile the
#: same kernels without them, more slowly.
TESTED_NUMBAS = ("0.68.",)
shortcuts: Any = None
if numba.__version__.startswith(TESTED_NUMBAS):
    with contextlib.suppress(ImportError, AttributeError):
        import rlnn.simd.shortcuts as shortcuts

#: An unsigned index saves Numba's check for a negative one.
Index = int | np.uint32 | np.uint64
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function` on first use, and cache the result if any folder is writable.

    Kernels are serial and release the GIL, and run in parallel on plain threads, because Numba's
    own thread pool kills forked DataLoader workers and changes torch's thread count.
    """
    return _compiled(function)


def lean_kernel(function: Function) -> Function:
    """A kernel that neither allocates nor returns an array, and so need not count references.

    It compiles faster than a `kernel`, so prefer to allocate the arrays in Python.
    """
    return _compiled(function, _nrt=False)


def _compiled(function: Function, **options: Any) -> Function:
    jit = shortcuts.as_kernel if shortcuts else numba.njit
    compiled = with_cache(function, partial(jit, nogil=True, error_model="numpy", **options))
    KERNELS.add(compiled)
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """A function that is inlined into kernels. Python cannot call it, and it must not allocate."""
    if shortcuts:
        return cast(Function, shortcuts.as_inline(function))
    options: dict[str, Any] = {"forceinline": True, "error_model": "numpy", "_nrt": False}
    return cast(Function, numba.njit(**options)(function))


class _ClockPauser(event.Listener):
    """Pauses a thread's clock while it uses Numba's compiler or waits for it."""

    def on_start(self, _: event.Event) -> None:
        clock.pause()

    def on_end(self, _: event.Event) -> None:
        clock.resume()


class _CompileNotice(event.Listener):
    """Tells the user, once, why the first run is slow."""

    said = False

    def on_start(self, started: event.Event) -> None:
        if not self.said and started.data["dispatcher"] in KERNELS:
            self.said = True
            if os.environ.get("RANK", os.environ.get("LOCAL_RANK", "0")) == "0":
                log.info("compiling kernels (once for each kind of search)")

    def on_end(self, _: event.Event) -> None:
        pass


#: Every kernel whose module has been imported.
KERNELS: set[Any] = set()
event.register("numba:compiler_lock", _ClockPauser())
event.register("numba:compile", _CompileNotice())
