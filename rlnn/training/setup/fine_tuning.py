"""`init_from`: starts a new run from the architecture and the weights of a trained network."""

import json
import warnings
from typing import Any

from rlnn.base.config_files import Config
from rlnn.base.errors import InputError, InputWarning
from rlnn.networks.drops import holds_drops
from rlnn.networks.exported import is_allowlisted, load_weights
from rlnn.networks.stored import ANY_PROBLEM, read_stored
from rlnn.problems import BUILT_IN
from rlnn.searches.rules.stored import holds_rules
from rlnn.training.black_box.module import BlackBoxModule
from rlnn.training.module import RLNNModule
from rlnn.training.setup.composition import chosen_class, compose


class StartingWeights:
    def __init__(self, source: str) -> None:
        self._source, self._stored = source, read_stored(source)
        if holds_rules(self._stored):
            raise InputError(f"init_from takes a network, and {source} is a specialised sampler")
        self._spec = json.loads(self._stored.description["architecture"])
        self._kind = BlackBoxModule if holds_drops(self._stored) else RLNNModule
        #: The module's settings that decide which weights its network has.
        self._inputs = {
            "features": self._spec.pop("features", None),
            "node_features": self._spec.pop("feature_columns", self._spec.pop("node_features", 0)),
            "skip": self._stored.has_skip,
        }
        self._problem = self._stored.description["problem"]

    def compose(self, configs: list[str | Config], flags: list[str]) -> tuple[Config, list[str]]:
        """The file's architecture replaces that of the configs, and its problem is the default.

        A network of the user's own must be named again, since a file may import no code.
        """
        if not issubclass(kind := chosen_class(compose(configs, flags)[0], "model"), self._kind):
            raise InputError(
                f"{self._source} holds a network for {self._kind.__name__}, but this run trains "
                f"{kind.__name__}"
            )
        problem = {"problem": self._problem} if self._problem in BUILT_IN else {}
        inputs = self._inputs if self._kind is RLNNModule else {}
        layers: list[str | Config] = [{"model": problem}, *configs, {"model": inputs}]
        if is_allowlisted(self._spec):
            layers += [{"model": {"network": None}}, {"model": {"network": self._spec}}]
        return compose(layers, flags)

    def load_into(self, module: Any) -> None:
        if self._kind is BlackBoxModule:  # it has no setting for this, since the data decide
            module.take_features(self._inputs["node_features"])
        if self._differs_from(spec := module.network.spec):
            raise InputError(
                f"{self._source} holds the network {json.dumps(self._spec)}, but this run asks for "
                f"{json.dumps(spec)}; give model.network only if it is a class of your own"
            )
        try:
            load_weights(module.network, self._stored)
        except (InputError, RuntimeError) as error:
            raise InputError(f"{self._source}: {' '.join(str(error).split())[:300]}") from None
        if self._problem not in (ANY_PROBLEM, module.problem.name):
            message = f"{self._source} was trained for {self._problem}, not {module.problem.name}"
            warnings.warn(f"{message}; starting from it all the same", InputWarning, stacklevel=1)

    def _differs_from(self, spec: dict[str, Any]) -> bool:
        if is_allowlisted(self._spec):
            return any(spec.get(key) != value for key, value in self._spec.items())
        return "class_path" not in spec  # an own class is judged by whether the weights fit
