"""Runs a sampler on a problem, through the one loop. This module imports torch."""

import copy
import math
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

import torch

from rlnn import searches
from rlnn.base.run import Found, Run, Samples
from rlnn.energies.black_box import BlackBoxEnergy
from rlnn.energies.constrained.model import Model
from rlnn.energies.interface import BaseEnergy
from rlnn.energies.quadratic import Energy
from rlnn.energies.tensors.interface import TensorEnergy
from rlnn.networks.network import Network
from rlnn.networks.suitability import require_features, require_suited, warn_of_unseen_weights
from rlnn.problems import Problem
from rlnn.problems.attempts import search_problem
from rlnn.samplers.checking import CheckedSampler, seeded_globally
from rlnn.samplers.devices import usable_device
from rlnn.samplers.loop import sample, warm_up
from rlnn.samplers.rlnn import RLNN, fastest_half
from rlnn.samplers.rlsa import RLSA
from rlnn.samplers.sampler import Sampler
from rlnn.samplers.settings import Settings
from rlnn.solving.options import Options

# Up to this many variables in all chains, a small network's threads only wait for one another.
FEW_VARIABLES = 8192
# One of a series of attempts first tries with this share of the time or evaluations that are left.
ATTEMPT_SHARE = 0.1


def run_sampler(
    sampler: Sampler,
    chains: int,
    steps: int | None,
    device: torch.device,
    problem: Problem,
    run: Run,
) -> Samples:
    def search(energy: BaseEnergy, run: Run) -> Found:
        tensors = energy.on(device, problem.penalty).with_features(problem.graph, device)
        taken = steps if energy.size else 0  # with no variables there is no move to make
        return _sample(sampler, chains, taken, tensors, energy, problem, run), {}

    return search_problem(search, problem, run)[0]


def run_rlsa(given: dict[str, Any], device_name: str, problem: Problem, run: Run) -> Found:
    """The settings that `given` lacks are chosen for each energy that the problem poses."""
    device = usable_device(device_name)

    def search(energy: BaseEnergy, run: Run) -> Found:
        tensors: TensorEnergy
        if isinstance(energy, Energy):
            settings = Settings.for_energy(energy, **given)
            exact = energy.on(device, problem.penalty)
            tensors = exact.in_half_if_exact() if device.type == "cuda" else exact
        else:
            tensors = energy.on(device, problem.penalty)
            usual = tensors.flip_share * energy.size, tensors.default_temperature()
            settings = Settings.for_scale(*usual, **given)
        size = settings.chains, settings.steps
        return _sample(RLSA(settings), *size, tensors, energy, problem, run), settings.as_dict()

    return search_problem(search, problem, run)


def warm_up_rlsa(options: Options) -> None:
    device = usable_device(options.device)
    if options.time_limit:
        warm_up(RLSA(Settings(2, 2, 2, 1.0, options.rule or "threshold")), device)


def sampler_search(
    sampler: Sampler, used: dict[str, Any], options: Options
) -> Callable[[Problem, Run], Found]:
    """`used` holds the first of the settings that the result reports."""
    device, is_own = usable_device(options.device), type(sampler).__module__.split(".")[0] != "rlnn"
    checked = CheckedSampler(sampler) if is_own else sampler

    def search(problem: Problem, run: Run) -> Found:
        chains = options.chains_or(problem.energy.default_chains)
        with seeded_globally(run.seed, device) if is_own else nullcontext():
            samples = run_sampler(checked, chains, options.steps, device, problem, run)
        settings = {"chains": chains, "steps": options.steps, "penalty": problem.penalty}
        return samples, used | settings | {"device": options.device}

    return search


def sample_own_on_box(
    sampler: Sampler, box: BlackBoxEnergy, chains: int, steps: int | None, run: Run
) -> Samples:
    report, stop = run.report, run.stop

    def report_best(done: float, _: object) -> None:
        run.interrupted |= stop is not None and stop.is_set()
        report(done, box.best_state)

    # Without `stop`, the loop cuts no step short, which would lose a call of the objective.
    with seeded_globally(run.seed, torch.device("cpu")), run.changed(report=report_best, stop=None):
        return sample(CheckedSampler(sampler), box.on("cpu", 1), chains, steps, run)


def network_search(
    network: Network, used: dict[str, Any], options: Options
) -> Callable[[Problem, Run], Found]:
    """The caller's network stays on its device, and in its mode."""
    require_suited(network, options.problem)
    if network.device != (device := usable_device(options.device)):
        network = copy.deepcopy(network).to(device)
    sampler = RLNN(network, fastest_half(device))
    search_on_any_threads = sampler_search(sampler, used, options)
    if options.time_limit and network.takes_bits:
        with network.sampling():
            warm_up(sampler, device)

    def search(problem: Problem, run: Run) -> Found:
        require_features(network, problem)
        warn_of_unseen_weights(network, problem.energy)
        is_light = network.is_small and options.chains_or(1) * problem.energy.size <= FEW_VARIABLES
        with network.sampling(), run.changed(threads=1 if is_light else run.threads):
            return search_on_any_threads(problem, run)

    return search


def _sample(
    sampler: Sampler,
    chains: int,
    steps: int | None,
    tensors: TensorEnergy,
    energy: BaseEnergy,
    problem: Problem,
    run: Run,
) -> Samples:
    """Each chain's best state or, for a `Model`, the best of all, mended if it is infeasible."""
    if not isinstance(energy, Model):
        return sample(sampler, tensors, chains, steps, run)
    start = run.initial
    # A cooling takes all of its budget, so a short one goes first where more attempts may follow.
    for share in (1.0,) if energy is problem.energy or steps is not None else (ATTEMPT_SHARE, 1.0):
        left = run.evaluation_limit - run.evaluations
        limit = math.inf if left == math.inf else run.evaluations + int(share * left)
        with (
            run.within(share * run.remaining()),
            run.changed(initial=start, evaluation_limit=limit),
        ):
            samples = sample(sampler, tensors, chains, steps, run)
        start = min(samples.states, key=energy.rank)[None]
        if energy.rank(start[0]) <= (0, energy.constant):
            break
    assert start is not None
    best = searches.mend(energy, start[0], run) if energy.rank(start[0])[0] else start[0]
    return samples._replace(states=best[None])
