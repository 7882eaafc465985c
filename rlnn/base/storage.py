"""The cache folder, atomic writes and lock files."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import platformdirs

from rlnn.base.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock


def cache_dir() -> Path:
    return Path(os.environ.get("RLNN_CACHE_DIR") or platformdirs.user_cache_dir("rlnn"))


@contextmanager
def atomic_path(target: Path) -> Iterator[Path]:
    """Yield a path to write to, which replaces `target` only if the block succeeds."""
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def exclusive(lock_file: Path, refusal: str) -> Iterator["BaseFileLock"]:
    """Hold a lock file, or raise `refusal` if another process does. A crash frees the lock."""
    import filelock  # it imports asyncio, which `solve` should not wait for

    lock_file.parent.mkdir(parents=True, exist_ok=True)
    lock = filelock.FileLock(lock_file)
    try:
        lock.acquire(blocking=False)
    except filelock.Timeout:
        raise InputError(refusal) from None
    try:
        yield lock
    finally:
        with suppress(OSError):  # Windows cannot delete an open file; there filelock does it
            lock_file.unlink()
        lock.release()
