"""Builds and checks a network from a name, a class path or a torch module.

A network's `spec` is a plain dict: a `name` and its options, or a `class_path` and its
`init_args`. `init_args` is None for a module whose arguments are unknown.
"""

import inspect
import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any, cast

import torch
from torch import nn

from rlnn.base.errors import InputError, require_choice, require_count
from rlnn.networks.arguments import facts_of, likely_arguments
from rlnn.networks.choices import ChoiceNetwork
from rlnn.networks.class_paths import import_class, path_of
from rlnn.networks.compiled import uncompiled
from rlnn.networks.edges import EdgeNetwork
from rlnn.networks.guided import GuidedNetwork
from rlnn.networks.network import Network
from rlnn.networks.plain import PlainNetwork
from rlnn.networks.stored import plain_values
from rlnn.networks.trial import fails_on_negative_weights, trial_logits


def _gcn() -> type[Network]:
    from rlnn.networks.gcn import GCN  # imports torch_geometric, which takes seconds

    return GCN


#: For each name, a function that returns the class.
ARCHITECTURES: dict[str, Callable[[], type[Network]]] = {
    "choices": lambda: ChoiceNetwork,
    "edges": lambda: EdgeNetwork,
    "gcn": _gcn,
    "guided": lambda: GuidedNetwork,
}


def build_network(
    given: str | Mapping[str, Any] | nn.Module,
    features: Sequence[str] | None = None,
    columns: int = 0,
    skip: bool = False,
) -> Network:
    """Any class that `given` names is imported, so it must not come from an untrusted file.

    The network reads `columns` features of each node from the graph. `features` and `skip` are for
    a plain module.
    """
    require_count("model.node_features", columns, least=0)
    if isinstance(given, str):
        given = {"class_path" if "." in given else "name": given}
    if isinstance(given, nn.Module):
        network = _from_object(uncompiled(given), features, columns)
    elif not isinstance(given, Mapping):
        raise InputError(f"a network is a name, a class path or a torch module, not {given!r}")
    elif "class_path" in given:
        network = _from_class_path(plain_values(given), features, columns)
    else:
        network = _from_name(plain_values(given))
    if features is not None and not isinstance(network, PlainNetwork):
        raise InputError(f"model.features is for plain modules; {network.title} picks its own")
    if columns and not network.feature_columns:
        raise InputError(f"{network.title} cannot take model.node_features; use one of your own")
    if skip and isinstance(network, PlainNetwork):
        network.add_skip()
    if isinstance(given, nn.Module) and given is not uncompiled(given):
        if isinstance(uncompiled(given), Network):
            return cast(Network, given)  # the wrapper forwards all attributes
        network.module = given
    return network


def _from_name(spec: Mapping[str, Any]) -> Network:
    options = dict(spec)
    name = options.pop("name", None)
    require_choice("network name", name, ARCHITECTURES)
    architecture = ARCHITECTURES[name]()
    parameters = inspect.signature(architecture).parameters
    defaults = {key: parameter.default for key, parameter in parameters.items()}
    if unknown := [key for key in options if key not in defaults]:
        raise InputError(
            f"the {name} network has no option {unknown[0]!r}; choose from {', '.join(defaults)}"
        )
    network = architecture(**options)
    network.spec = {"name": name} | defaults | options
    return network


def _from_class_path(
    spec: Mapping[str, Any], features: Sequence[str] | None, columns: int
) -> Network:
    for key in spec:
        require_choice("key beside network.class_path", key, ("class_path", "init_args"))
    path, arguments = spec["class_path"], spec.get("init_args") or {}
    kind = import_class("network.class_path", path, nn.Module)
    try:
        arguments = json.loads(json.dumps(arguments))  # as a file will hold them
        module = kind(**arguments)
    except (TypeError, ValueError, RuntimeError, AssertionError) as error:
        raise InputError(f"network.init_args do not suit {path}: {error}") from None
    return _checked(module, features, columns, {"class_path": path, "init_args": arguments})


def _from_object(module: nn.Module, features: Sequence[str] | None, columns: int) -> Network:
    if isinstance(module, Network) and hasattr(module, "spec"):
        return module
    spec = {"class_path": path_of(module), "init_args": None}
    network = _checked(module, features, columns, spec)
    with torch.random.fork_rng(devices=[]), warnings.catch_warnings(action="ignore"):
        for arguments in likely_arguments(module):
            with suppress(Exception):  # a wrong guess may fail in any way
                stored = json.loads(json.dumps(arguments))
                other = type(module)(**stored).to(network.device)
                twin = _checked(other, features, columns, spec | {"init_args": stored})
                twin.load_state_dict(network.state_dict())
                if (repr(other), facts_of(other)) == (repr(module), facts_of(module)) and (
                    not network.takes_bits or torch.equal(trial_logits(twin), trial_logits(network))
                ):
                    network.spec = twin.spec
                    break
    return network


def _checked(
    module: nn.Module, features: Sequence[str] | None, columns: int, spec: dict[str, Any]
) -> Network:
    network = module if isinstance(module, Network) else PlainNetwork(module, features)
    network.spec, network.feature_columns = spec, columns
    if not network.takes_bits:
        return network
    try:
        trial_logits(network)
    except InputError:
        del network.spec
        raise
    if isinstance(network, PlainNetwork) and not network.unsigned:
        network.unsigned = fails_on_negative_weights(network)
    return network
