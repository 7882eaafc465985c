"""Puts Numba's cache of each kernel in a folder named after its sources, and survives damage."""

import contextlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from rlnn.base.storage import cache_dir
from rlnn.simd.sources import source_digest

_CONFIG: Any = numba.config


def kernel_folder() -> Path:
    return Path(_CONFIG.CACHE_DIR or cache_dir()) / "kernels"


def with_cache(function: Callable[..., Any], jit: Callable[..., Any]) -> Any:
    """Return `jit(function, cache=True)` for the first usable folder, or else with no cache."""
    source, users_folder = Path(inspect.getfile(function)), _CONFIG.CACHE_DIR
    for root in kernel_folder(), source.parent / "__pycache__":
        try:
            folder = root / f"{source_digest(source)}-{numba.__version__}"
            _CONFIG.CACHE_DIR = str(folder)
            compiled = jit(function, cache=True)
            # Numba may fall back on a folder of its own, where it would miss edits to imports.
            if Path(compiled.stats.cache_path).is_relative_to(folder):
                with contextlib.suppress(AttributeError):  # a later Numba may rename `_cache`
                    compiled._cache = _TolerantCache(compiled._cache)
                return compiled
        except (OSError, RuntimeError, AttributeError):  # no source, no folder, or JIT is disabled
            continue
        finally:
            _CONFIG.CACHE_DIR = users_folder
    return jit(function, cache=False)


class _TolerantCache:
    """Compiles again after a damaged entry or a full disk, where Numba's cache would raise."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, *key: Any) -> Any:
        try:
            return self._cache.load_overload(*key)
        except Exception:  # unpickling fails in many ways
            with contextlib.suppress(OSError), self._locked():
                # Numba indexes a file before writing it, so a stale one could be loaded instead.
                for file in list(Path(self._cache.cache_path).glob("*.nbc")):
                    file.unlink()
                self._cache.flush()
            return None

    def save_overload(self, *entry: Any) -> None:
        with contextlib.suppress(OSError), self._locked():
            self._cache.save_overload(*entry)

    def _locked(self) -> Any:
        """Without a lock, two processes could save different signatures to the same file."""
        from filelock import FileLock

        return FileLock(Path(self._cache.cache_path) / "lock", timeout=10)
