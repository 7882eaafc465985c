"""The cache of compiled kernels: Numba's, in folders of our own and harder to upset."""

import contextlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching

from rlnn.base.storage import cache_dir
from rlnn.simd.sources import source_digest

_CONFIG: Any = numba.config


def kernel_folder() -> Path:
    return Path(_CONFIG.CACHE_DIR or cache_dir()) / "kernels"


def cache_for(function: Callable[..., Any], kind: Any) -> Any:
    """A cache of Numba's `kind`, in the first folder that serves, or one that keeps nothing."""
    source, users_folder = Path(inspect.getfile(function)), _CONFIG.CACHE_DIR
    for root in kernel_folder(), source.parent / "__pycache__":
        try:
            folder = root / f"{source_digest(source)}-{numba.__version__}"
            _CONFIG.CACHE_DIR = str(folder)
            cache = kind(function)
        except (OSError, RuntimeError):  # no source, or no writable folder
            continue
        finally:
            _CONFIG.CACHE_DIR = users_folder
        # Numba may have turned to a folder of its own, where code outlives the source.
        if Path(cache.cache_path).is_relative_to(folder):
            return _Forgiving(cache)
    return caching.NullCache()


class _Forgiving:
    """A damaged entry or a full disk costs a compilation, and no more."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *key: Any) -> Any:
        try:
            return self._cache.load_overload(*key)
        except Exception:  # unpickling fails in many ways
            with contextlib.suppress(OSError), self._locked():
                # Numba names a file before it writes it, so an old one could pass for the new.
                for file in list(Path(self._cache.cache_path).glob("*.nbc")):
                    file.unlink()
                self._cache.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with contextlib.suppress(OSError), self._locked():
            self._cache.save_overload(*entry)

    def _locked(self) -> Any:
        """Unlocked, two processes could give two signatures the same file."""
        from filelock import FileLock

        return FileLock(Path(self._cache.cache_path) / "lock", timeout=10)
