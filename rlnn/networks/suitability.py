"""Whether a network suits a problem, and whether it sees all of an instance."""

import warnings

import numpy as np

from rlnn.base.errors import InputError, InputWarning
from rlnn.energies.interface import BaseEnergy
from rlnn.energies.quadratic import Energy
from rlnn.networks.network import Network
from rlnn.problems import Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.problems.tsp import TravellingSalesman


def usual_network(problem: type[Problem]) -> str:
    """The name of the default architecture."""
    if issubclass(problem, TravellingSalesman):
        return "edges"
    return "choices" if issubclass(problem, ConstrainedProblem) else "gcn"


def require_suited(network: Network, problem: type[Problem]) -> None:
    usual = usual_network(problem)
    if (network.takes_models, network.takes_tours) != (usual == "choices", usual == "edges"):
        raise InputError(f"{network.title} does not suit {problem.name}; use the network {usual}")


def require_features(network: Network, problem: Problem) -> None:
    """A network that reads node features needs as many as it was built for."""
    features, wanted = getattr(problem.graph, "features", None), network.feature_columns
    if wanted and (count := 0 if features is None else features.shape[1]) != wanted:
        raise InputError(
            f"{network.title} takes {wanted} features of each node, and this graph has {count}"
        )
    if wanted and not np.isfinite(np.asarray(features)).all():
        raise InputError("the graph's node features must be finite")


def warn_of_unseen_weights(network: Network, energy: BaseEnergy) -> None:
    if network.sees_weights or not isinstance(energy, Energy):
        return
    # A cut's linear terms differ too, but follow from the edges.
    beyond_edges = energy.linear + energy.coupling.sum(axis=1) / 2
    if _differ(energy.coupling.data) or (_differ(energy.linear) and _differ(beyond_edges)):
        message = (
            f"{network.title} sees no weights, so it proposes flips as if the graph had none; "
            "the guided network takes them"
        )
        warnings.warn(message, InputWarning, stacklevel=1)


def _differ(values: np.ndarray) -> bool:
    return not np.allclose(values, values[:1], atol=0)
