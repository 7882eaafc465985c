"""Opens and runs the `checkpoint` of a solve: a file, a shipped name or a live module."""

import json
import os
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from rlnn.base.clock import off_the_clock
from rlnn.base.errors import InputError
from rlnn.base.run import Found, Run
from rlnn.energies.quadratic import Energy
from rlnn.networks.stored import read_stored, refusing_damage, require_problem
from rlnn.problems import Problem
from rlnn.samplers.compiled.guided.driver import can_compile, pack_weights, run_guided
from rlnn.samplers.compiled.guided.kernel import Weights
from rlnn.searches.rules.stored import Rules, holds_rules
from rlnn.solving.options import Options

if TYPE_CHECKING:
    from rlnn.networks.exported import TrainedNetwork


class CompiledNetwork(NamedTuple):
    """A guided network's weights as its kernel takes them, and its sampling defaults."""

    weights: Weights
    penalty: float
    chains: int
    steps: int
    problem_args: Mapping[str, Any] | None = None


def holds_network(checkpoint: object) -> bool:
    """Otherwise it holds rules for the compiled searches, which need no torch."""
    if isinstance(checkpoint, str | os.PathLike):
        return not holds_rules(read_stored(checkpoint))
    return not hasattr(checkpoint, "as_rules")


def load_rules(checkpoint: Any, problem: str) -> Rules:
    if holds_network(checkpoint):
        raise InputError("this checkpoint holds a network, whose method is rlnn")
    if isinstance(checkpoint, str | os.PathLike):
        return Rules.from_stored(read_stored(checkpoint, problem), checkpoint)
    rules: Rules = checkpoint.as_rules()
    require_problem(f"this {type(checkpoint).__name__}", rules.problem, problem)
    return rules


def open_network(options: Options) -> "CompiledNetwork | TrainedNetwork":
    """The network for its kernel where that can run it. A .safetensors file then needs no torch."""
    checkpoint = options.checkpoint
    if options.engine == "torch" or hasattr(options.network, "forward"):
        return _torch_network(options)
    if isinstance(checkpoint, str | os.PathLike):
        stored = read_stored(checkpoint, options.problem.name)
    else:
        stored = _torch_network(options).as_stored()
    with refusing_damage(checkpoint):
        if can_compile(spec := json.loads(stored.description["architecture"])):
            sampling = json.loads(stored.description["sampling"])
            return CompiledNetwork(pack_weights(spec, stored.weights), **sampling)
    return _torch_network(options)


def network_search(
    network: "CompiledNetwork | TrainedNetwork", used: dict[str, Any], options: Options
) -> Callable[[Problem, Run], Found]:
    """`used` holds the first of the settings that the result reports."""
    if not isinstance(network, CompiledNetwork):
        if options.engine == "compiled":
            raise InputError(
                "the compiled engine runs only the guided network on a quadratic energy"
            )
        from rlnn.solving import sampling

        return sampling.network_search(network.network, used | {"engine": "torch"}, options)

    def search(problem: Problem, run: Run) -> Found:
        if not isinstance(problem.energy, Energy):  # only the instance can show this
            with off_the_clock():
                on_torch = network_search(_torch_network(options), used, options)
            return on_torch(problem, run)
        steps = options.affordable_steps(chains := options.chains_or(network.chains))
        samples = run_guided(network.weights, problem.energy, chains, steps, run)
        settings = {"chains": chains, "steps": steps, "penalty": problem.penalty, "device": "cpu"}
        return samples, used | {"engine": "compiled"} | settings

    return search


def _torch_network(options: Options) -> "TrainedNetwork":
    from rlnn.networks.exported import load_network

    checkpoint, problem = options.checkpoint, options.problem.name
    if not holds_network(checkpoint):
        raise InputError("this checkpoint holds a specialised sampler, whose method is auto")
    if isinstance(checkpoint, str | os.PathLike):
        return load_network(checkpoint, problem, options.network)
    name = type(checkpoint).__name__
    if not hasattr(checkpoint, "as_model"):
        raise InputError(f"checkpoint must be a file, a task's name or an RLNNModule, not a {name}")
    trained: TrainedNetwork = checkpoint.as_model()
    require_problem(f"this {name}", trained.problem, problem)
    return trained
