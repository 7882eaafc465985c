"""The one loop, and a file for each sampler that runs on it. `compiled/` is RLSA for the CPU."""

import pkgutil
from typing import TYPE_CHECKING

from rlnn.base.errors import InputError

if TYPE_CHECKING:
    from rlnn.samplers.sampler import Sampler

#: The samplers that have a name, and need neither RLSA's settings nor a checkpoint. They are given
#: by import path, because they import torch.
SAMPLERS: dict[str, str] = {}


def find_sampler(method: object) -> "Sampler":
    """The sampler that a name, an import path, a class or an instance stands for."""
    from rlnn.samplers.sampler import Sampler

    found = method
    if isinstance(method, str):
        try:
            found = pkgutil.resolve_name(SAMPLERS.get(method, method))
        except (ImportError, AttributeError, ValueError, SyntaxError) as error:
            raise InputError(f"cannot import the sampler {method!r}: {error}") from None
    if isinstance(found, type) and issubclass(found, Sampler):
        try:
            return found()
        except TypeError as error:
            raise InputError(f"cannot build the sampler {found.__name__}: {error}") from None
    if not isinstance(found, Sampler):
        raise InputError(f"method must be a name or an rlnn.Sampler, and {method!r} is neither")
    return found
