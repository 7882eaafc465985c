"""Classes by import path. A path is imported because the caller gave it, not a stored model."""

import pkgutil
from typing import Any

from rlnn.base.errors import InputError


def import_class(key: str, path: object, base: type) -> Any:
    """The subclass of `base` at `path`. `key` says in messages where the path was given."""
    try:
        found = pkgutil.resolve_name(str(path))
    except (ImportError, AttributeError, ValueError, SyntaxError) as error:
        raise InputError(f"{key}: cannot import {path!r}: {error}") from None
    if not (isinstance(found, type) and issubclass(found, base)):
        raise InputError(f"{key}: {path} is not a subclass of {base.__name__}")
    return found
