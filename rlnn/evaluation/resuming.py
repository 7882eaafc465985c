"""What lets `evaluate` and `tune` continue: a file that grows by lines, and unchanged settings."""

import ast
import hashlib
import inspect
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from rlnn.base.errors import InputError
from rlnn.base.storage import exclusive

#: The first release did not store these settings, so its results are continued without them.
LATER_SETTINGS = ("code", "problem_code", "checkpoint_settings")
_LIBRARIES = {"rlnn", "torch", *sys.stdlib_module_names}


@contextmanager
def own_log(path: Path, opening: bytes) -> Iterator[filelock.BaseFileLock]:
    """Lock `path`, and drop a last line that a kill or a full disk left incomplete.

    A file that does not begin with `opening` was not written by rlnn, and is refused.
    """
    lock_file = path.with_name(f".{path.name}.lock")
    with exclusive(lock_file, f"another process is still writing {path}") as lock:
        path.touch()
        content = path.read_bytes()
        if not opening.startswith(content[: len(opening)]):
            raise InputError(f"{path} was not written by rlnn; choose another --output")
        os.truncate(path, content.rfind(b"\n") + 1)
        yield lock


def first_change(stored: Mapping[str, Any], now: Mapping[str, Any]) -> str | None:
    """The first setting that differs, in words that can follow "was run with"."""
    for key in {**stored, **now}:
        if stored.get(key) != now.get(key) and (key in stored or key not in LATER_SETTINGS):
            return f"{key} {stored.get(key)}, not {now.get(key)}"
    return None


def code_digest(key: str, *classes: type) -> dict[str, str]:
    """As the setting `key`, a digest of the user's modules that define `classes` and their bases.

    Comments and layout do not count. Without any such module, there is no setting.
    """
    modules = {base.__module__ for kind in classes for base in kind.__mro__}
    sources = []
    for name in sorted(name for name in modules if name.split(".")[0] not in _LIBRARIES):
        with suppress(OSError, TypeError, KeyError):  # a module may have no source file
            source = Path(inspect.getfile(sys.modules[name])).read_bytes()
            sources.append(ast.unparse(ast.parse(source)) if b"\0" not in source else repr(source))
    return {key: digest("\n".join(sources))} if sources else {}


def digest(text: str) -> str:
    return f"sha256:{hashlib.sha256(text.encode()).hexdigest()[:16]}"
