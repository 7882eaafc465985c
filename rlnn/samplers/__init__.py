"""The one loop, and a file for each sampler that runs on it. `compiled/` is RLSA for the CPU."""

import inspect
import pkgutil
from collections.abc import Mapping
from typing import Any

from rlnn.base.errors import InputError
from rlnn.base.packages import MissingPackageError, needing_packages
from rlnn.samplers.sampler import Sampler

#: The samplers that have a name, and need neither RLSA's settings nor a checkpoint. They are given
#: by import path, because they import torch.
SAMPLERS = {
    "isco": "rlnn.samplers.isco:ISCO",
    "gwg": "rlnn.samplers.gwg:GWG",
    "dmala": "rlnn.samplers.dmala:DMALA",
    "pqqa": "rlnn.samplers.pqqa:PQQA",
    "annealing": "rlnn.samplers.annealing:Annealing",
}


def find_sampler(
    method: object, arguments: Mapping[str, Any] | None = None, base: type = Sampler
) -> Any:
    """The sampler that a name, an import path, a class or an instance stands for."""
    found = method
    if isinstance(method, str):
        try:
            with needing_packages(f"the sampler {method}"):
                found = pkgutil.resolve_name(SAMPLERS.get(method, method))
        except MissingPackageError:
            raise
        except (ImportError, AttributeError, ValueError, SyntaxError) as error:
            raise InputError(f"cannot import the sampler {method!r}: {error}") from None
    if isinstance(found, type) and issubclass(found, base):
        try:
            return found(**arguments or {})
        except (TypeError, ValueError, AssertionError) as error:
            known = ", ".join(inspect.signature(found).parameters) or "none"
            message = f"cannot build the sampler {found.__name__}: {error}"
            raise InputError(f"{message}; its method_args are {known}") from None
    if not isinstance(found, base):
        raise InputError(f"method must be a name or an rlnn.Sampler, and {method!r} is neither")
    if arguments:
        raise InputError(f"this {type(found).__name__} is built already, and takes no method_args")
    return found


def sampler_name(method: object, sampler: Sampler) -> str:
    """A sampler goes by its name in `SAMPLERS`, or else by that of its class."""
    return method if isinstance(method, str) and method in SAMPLERS else type(sampler).__name__


def sampler_arguments(sampler: object, given: Mapping[str, Any] | None) -> dict[str, Any]:
    """Its constructor's arguments: those given, and those that it keeps under their own names."""
    names = inspect.signature(type(sampler)).parameters
    return {name: value for name, value in vars(sampler).items() if name in names} | {
        **(given or {})
    }
