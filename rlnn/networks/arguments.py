"""Works out the constructor arguments of a module that was given as an object.

Python does not record them. So each guess is built and compared with the module, and the caller
keeps a guess only if it gives the same network.
"""

import inspect
import math
from collections.abc import Iterator
from typing import Any

from torch import nn

from rlnn.networks import pyg
from rlnn.networks.stored import plain_values

_SIMPLE = bool, int, float, str
#: The most values that are tried for one argument.
MOST_VALUES = 16


def likely_arguments(module: nn.Module) -> Iterator[dict[str, Any]]:
    """First the attributes that have the arguments' names, and then a search for the others."""
    if built_in := pyg.likely_arguments(module):
        yield built_in
        return
    parameters = named_parameters(module)
    kept = {name: value for name, value in vars(module).items() if name in parameters}
    guess = plain_values({name: value for name, value in kept.items() if not callable(value)})
    yield guess
    facts = facts_of(module)
    values = [value for *_, value in facts]
    options = {name: _options(one, values) for name, one in parameters.items() if name not in guess}
    required = [name for name in options if parameters[name].default is inspect.Parameter.empty]
    guess |= {name: options[name][0] for name in required}

    def differences(arguments: dict[str, Any]) -> float:
        try:
            return len(set(facts) ^ set(facts_of(type(module)(**arguments))))
        except Exception:  # a user's constructor may refuse a guess in any way
            return math.inf

    for name in [*options] * 2:  # twice, since one argument can hide the effect of another
        guess = min([guess, *(guess | {name: one} for one in options[name])], key=differences)
    yield guess


def named_parameters(module: nn.Module) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(type(module).__init__).parameters
    own = list(parameters.values())[1:]
    return {one.name: one for one in own if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)}


def facts_of(module: nn.Module) -> list[tuple[str, str, Any]]:
    """The simple attributes of each submodule, its number of children, and its weights' sizes."""
    facts: list[tuple[str, str, Any]] = []
    for path, part in module.named_modules():
        facts.append((path, "children", len([*part.children()])))
        for name, value in vars(part).items():
            if type(value) in _SIMPLE and name != "training" and not name.startswith("_"):
                facts.append((path, name, value))
        for name, weight in part.named_parameters(recurse=False):
            if not nn.parameter.is_lazy(weight):
                facts += [(path, f"{name} {axis}", size) for axis, size in enumerate(weight.shape)]
    return facts


def _options(parameter: inspect.Parameter, values: list[Any]) -> list[Any]:
    """The values in the module that are of the argument's type, which is by default int."""
    types = parameter.annotation, type(parameter.default)
    kind = next((one for one in types if one in _SIMPLE), int)
    found = dict.fromkeys(value for value in values if type(value) is kind and value)
    return [True, False] if kind is bool else [*list(found)[:MOST_VALUES], kind()]
