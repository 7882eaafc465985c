"""Measures a network's training signal along its own chains, on mis-rb-small's validation graphs.

    python scripts/benchmarks/gradient_noise.py NETWORK.safetensors

Each figure is a median over the graphs, for the single state that one chain has at that step.
"""

import argparse

import numpy as np
import torch
from torch import Tensor

from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.graphs.generators import generate
from rlnn.networks.exported import load_network
from rlnn.training import losses
from rlnn.training.module import RLNNModule
from rlnn.training.rollouts import Visits, roll_out, select

GRAPHS, REPEATS = 15, 50
STEPS = (0, 2, 5, 20, 99)
COLUMNS = ("step", "H(x)", "flips", "gradient's norm", "reinforce's error", "rloo's error")


def measure(module: RLNNModule, visit: Visits) -> list[float]:
    measured = module.measure(visit)
    gradients = torch.autograd.grad(measured["loss"], list(module.parameters()))
    norm = torch.cat([gradient.flatten() for gradient in gradients]).norm()
    errors = [error(loss, visit, module(visit)) for loss in (losses.reinforce, losses.rloo)]
    return [
        each.item() for each in (visit.energy.value(visit.states), measured["flips"], norm, *errors)
    ]


def error(loss: losses.Loss, visit: Visits, logits: Tensor) -> Tensor:
    """The root mean square error of the gradient by the logits, over the exact gradient's norm."""
    visit = visit._replace(states=visit.states.expand(-1, REPEATS))
    logits = logits.detach().expand(-1, REPEATS).requires_grad_()
    sampled, exact = (
        torch.autograd.grad(each(visit, logits).sum(), logits)[0] for each in (loss, losses.erdos)
    )
    return (sampled - exact).norm() / exact.norm()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("network")
    module = RLNNModule("mis", load_network(parser.parse_args().network).network)
    generator, figures = torch.Generator().manual_seed(0), []
    for number in range(GRAPHS):
        energy = TorchEnergy.of(module.pose(generate("rb-small", "validation", number)).energy)
        chain = roll_out(module.network, energy, 1, max(STEPS) + 1, generator)
        figures.append([measure(module, select(chain, torch.tensor([step]))) for step in STEPS])
    print(*COLUMNS, sep=" | ")
    for step, row in zip(STEPS, np.median(figures, axis=0), strict=True):
        print(step, *(f"{figure:.1f}" for figure in row), sep=" | ")


if __name__ == "__main__":
    main()
