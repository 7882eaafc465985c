"""Tells when a kernel must be compiled again. Numba itself sees only edits to the kernel's file."""

import functools
import hashlib
import re
from pathlib import Path

_PACKAGES = Path(__file__).parents[2]
# Parsing the files would slow every start. A match in a comment only adds a file to the digest.
_IMPORT = re.compile(r"\b(?:from|import) (rlnn[\w.]*)(?: import (\([^)]*\)|.*))?")


@functools.cache
def source_digest(file: Path) -> str:
    """A hash of `file`, and of all that it imports from this package, directly or not."""
    reached, pending = {file}, [file]
    while pending:
        found = _read(pending.pop())[1] - reached
        reached |= found
        pending += found
    return hashlib.sha256(b"".join(sorted(_read(path)[0] for path in reached))).hexdigest()[:16]


@functools.cache
def _read(file: Path) -> tuple[bytes, set[Path]]:
    """A file's hash, and the files that it imports."""
    source = file.read_bytes()
    imported: set[Path] = set()
    for module, names in _IMPORT.findall(source.decode(errors="replace")):
        path = _PACKAGES.joinpath(*module.split("."))
        # What is imported from a package may be a module too.
        members = re.findall(r"\w+", names) if path.is_dir() else []
        for stem in path, *(path / member for member in members):
            imported |= set(filter(Path.is_file, (stem.with_suffix(".py"), stem / "__init__.py")))
    return hashlib.sha256(source).digest(), imported
