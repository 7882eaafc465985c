"""What lets `evaluate` and `tune` continue: a file that grows by lines, and unchanged settings."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from rlnn.base.errors import InputError
from rlnn.base.storage import exclusive


@contextmanager
def own_log(path: Path, opening: bytes) -> Iterator[filelock.BaseFileLock]:
    """Keep other processes from `path`, and drop a last line that a kill or a full disk cut short.

    A file that does not begin with `opening` is somebody else's, and is left as it is.
    """
    lock_file = path.with_name(f".{path.name}.lock")
    with exclusive(lock_file, f"another process is still writing {path}") as lock:
        path.touch()
        content = path.read_bytes()
        if not opening.startswith(content[: len(opening)]):
            raise InputError(f"{path} is not as rlnn writes it; choose another --output")
        os.truncate(path, content.rfind(b"\n") + 1)
        yield lock


def require_unchanged(subject: str, stored: Mapping[str, Any], now: Mapping[str, Any]) -> None:
    for key in {**stored, **now}:
        if stored.get(key) != now.get(key):
            raise InputError(
                f"{subject} was run with {key} {stored.get(key)}, not {now.get(key)}; "
                "go back to that, or choose another --output"
            )
