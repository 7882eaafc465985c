"""Converts between classes and their import paths."""

import pkgutil
from typing import Any

from rlnn.base.errors import InputError


def path_of(value: Any) -> str:
    """The import path of a function, of a class, or of an instance's class."""
    named = value if hasattr(value, "__qualname__") else type(value)
    return f"{named.__module__}.{named.__qualname__}"


def import_class(key: str, path: object, base: type) -> Any:
    """The subclass of `base` at `path`. `key` says in messages where the path was given."""
    try:
        found = pkgutil.resolve_name(str(path))
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise InputError(f"{key}: cannot import {path!r}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{key}: {path} is not a subclass of {base.__name__}")
    return found
