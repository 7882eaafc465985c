"""The cache of compiled kernels: Numba's, in a folder of our own and harder to upset."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from rlnn.base.storage import cache_dir

#: A file with one of these shapes compiled code.
_MARKS = b"@kernel", b"@lean_kernel", b"@inline", b"@intrinsic", b"from numba"
_CONFIG: Any = numba.config
_USUAL_FOLDERS = caching.InTreeCacheLocator, caching.UserWideCacheLocator


def kernel_folder() -> Path:
    return Path(_CONFIG.CACHE_DIR or cache_dir()) / "kernels" / _source_digest()


def cache_for(function: Callable[..., Any]) -> Any:
    users_folder, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(kernel_folder())
    try:
        return _ForgivingCache(function)
    except RuntimeError:  # Numba found no writable folder
        return caching.NullCache()
    finally:
        _CONFIG.CACHE_DIR = users_folder


@functools.cache
def _source_digest() -> str:
    """Names the cache folder, since Numba misses edits to functions called from other files."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if any(mark in source for mark in _MARKS):
            digest.update(source)
    return digest.hexdigest()[:16]


class _ExistingFolder(caching.UserProvidedCacheLocator):
    """Numba passes over a folder that it cannot write, as in an image that another user built."""

    def ensure_cache_path(self) -> None:
        if not os.access(self.get_cache_path(), os.R_OK):
            super().ensure_cache_path()


class _Entries(caching.CompileResultCacheImpl):
    _locator_classes = [_ExistingFolder, *_USUAL_FOLDERS]  # noqa: RUF012


class _ForgivingCache(caching.FunctionCache):
    """A damaged entry or a full disk costs a compilation, and no more."""

    _impl_class = _Entries

    def load_overload(self, signature: Any, context: Any) -> Any:
        # Numba would first import all that it can compile, which takes longer than the loading.
        with contextlib.suppress(Exception):
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling fails in many ways
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        from filelock import FileLock

        # Unlocked, two processes could give two signatures the same file.
        with contextlib.suppress(OSError), FileLock(Path(self.cache_path) / "lock", timeout=10):
            super().save_overload(*entry)
