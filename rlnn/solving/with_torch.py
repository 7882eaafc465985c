"""Langevin steps on the energies that only the torch engine walks: models and functions."""

import copy
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from rlnn.base.errors import InputError
from rlnn.base.run import Run, Samples
from rlnn.energies.constrained.model import Model
from rlnn.energies.tensors import function as torch_function
from rlnn.energies.tensors.constrained import TorchModel
from rlnn.problems import Problem
from rlnn.problems.constrained import ConstrainedProblem
from rlnn.samplers import categorical, rlsa
from rlnn.samplers import loop as torch_engine
from rlnn.samplers.settings import Settings
from rlnn.searches import mend
from rlnn.solving.method import Found
from rlnn.solving.with_model import search_problem

#: From a model on its device to a proposal, the number of chains, and the settings to report.
Sampler = Callable[[TorchModel], tuple[categorical.Proposal, int, dict[str, Any]]]
# On the clock, one of a problem's series of attempts first gets this share of the time left.
ATTEMPT_SHARE = 0.1


def run_rlsa(problem: Problem, run: Run, device: str, engine: str | None, **given: Any) -> Found:
    """`given` holds `steps`, and any other settings of the caller's."""
    if engine == "compiled":
        raise InputError(f"RLSA runs {problem.name} on the torch engine, not on the compiled one")
    used = {"method": "rlsa", "engine": "torch", "device": device}
    if isinstance(problem, ConstrainedProblem):

        def sampler(energy: TorchModel) -> tuple[categorical.Proposal, int, dict[str, Any]]:
            settings = categorical.settings_for(energy, **given)
            return categorical.annealing(energy, settings), settings.chains, _shown(settings)

        samples, shown = sample_model(problem, sampler, given.get("steps"), run, device)
        return samples, used | shown | {"penalty": problem.penalty}
    energy: Any = torch_function.on_device(problem.energy, torch_engine.usable_device(device))
    settings = torch_function.settings_for(energy, **given)
    propose = rlsa.annealing(settings)
    samples = torch_engine.search(energy, propose, settings.chains, settings.steps, run)
    return samples, used | _shown(settings)


def run_rlnn(
    network: Any, problem: ConstrainedProblem, chains: int, steps: int | None, run: Run, device: str
) -> Samples:
    def sampler(energy: TorchModel) -> tuple[categorical.Proposal, int, dict[str, Any]]:
        return categorical.NetworkProposal(network, energy), chains, {}

    if network.device != (target := torch_engine.usable_device(device)):
        network = copy.deepcopy(network).to(target)
    with network.sampling():
        return sample_model(problem, sampler, steps, run, device)[0]


def sample_model(
    problem: ConstrainedProblem, sampler: Sampler, steps: int | None, run: Run, device: str
) -> Found:
    target = torch_engine.usable_device(device)

    def search(model: Model, start: np.ndarray | None, run: Run) -> Found:
        energy, variables = TorchModel(model, problem.penalty, target), model.variables
        propose, chains, shown = sampler(energy)
        if start is not None:
            rng = np.random.default_rng(run.seed)
            start = variables.conform(np.where(start < variables.sizes, start, 0), rng)
        shares = (1.0,) if model is problem.model or steps is not None else (ATTEMPT_SHARE, 1.0)
        for share in shares:
            with run.within(share * run.remaining()):
                samples = categorical.search(energy, propose, chains, steps, start, run)
            start = min(samples.states, key=model.rank)
            if model.rank(start) <= (0, model.constant):
                break
        assert start is not None
        if model.rank(start)[0]:
            start = mend(model, start, run)
        return Samples(start[None], samples.energies), shown

    return search_problem(search, problem, run)


def _shown(settings: Settings) -> dict[str, Any]:
    shown = asdict(settings)
    if settings.rule != "langevin":
        del shown["step_size"]
    return shown
