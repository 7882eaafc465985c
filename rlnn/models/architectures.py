"""The networks by name. Files hold such a name and plain numbers, never a class path."""

import inspect
import pkgutil
from collections.abc import Mapping
from typing import Any

from rlnn.base.errors import InputError, require_choice
from rlnn.langevin.network import Network

# Imported on use, since only the GCN needs torch_geometric, which takes seconds to load.
ARCHITECTURES = {"gcn": "rlnn.models.gcn:GCN", "guided": "rlnn.models.guided:GuidedNetwork"}


def build_network(spec: Mapping[str, Any]) -> Network:
    """A fresh network from a dict such as {"name": "gcn", "layers": 5, "width": 128}."""
    options = dict(spec)
    name = options.pop("name", None)
    require_choice("network name", name, ARCHITECTURES)
    architecture = pkgutil.resolve_name(ARCHITECTURES[name])
    parameters = inspect.signature(architecture).parameters
    defaults = {key: parameter.default for key, parameter in parameters.items()}
    if unknown := [key for key in options if key not in defaults]:
        raise InputError(
            f"the {name} network has no option {unknown[0]!r}; choose from {', '.join(defaults)}"
        )
    network = architecture(**options)
    network.spec = {"name": name} | defaults | options
    return network
