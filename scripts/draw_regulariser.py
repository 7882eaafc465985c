"""Draws docs/images/regulariser.png: the flip probabilities at a local minimum of a max cut."""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import torch

from rlnn import Energy
from rlnn.samplers.flip_rules import langevin, threshold
from rlnn.samplers.settings import Settings

IMAGE = Path(__file__).parent.parent / "docs" / "images" / "regulariser.png"
NODES, SHOWN, FLIPS, TEMPERATURE = 200, 60, 20, 0.05


def drops_at_a_local_minimum() -> torch.Tensor:
    """The largest drops, in falling order."""
    rng = np.random.default_rng(0)
    weights = np.triu(rng.random((NODES, NODES)) * (rng.random((NODES, NODES)) < 0.1), 1)
    weights += weights.T
    energy = Energy(-weights.sum(axis=1), 2 * weights)
    [state], _ = energy.descend(rng.random((1, NODES)) < 0.5, 1)
    drops = (2 * state - 1) * (2 * weights @ state - weights.sum(axis=1))
    return torch.tensor(drops).topk(SHOWN).values


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--output", type=Path, default=IMAGE)
    output = parser.parse_args().output
    drops, ranks = drops_at_a_local_minimum(), range(1, SHOWN + 1)
    settings = Settings(chains=1, steps=1, flips=FLIPS, temperature=TEMPERATURE)
    figure, (left, right) = plt.subplots(1, 2, figsize=(9, 3), layout="constrained")
    left.bar(ranks, drops, color="grey")
    left.axhline(drops[FLIPS - 1], linestyle="--", label=f"the d-th largest drop, d = {FLIPS}")
    left.set(xlabel="variables, sorted by drop", ylabel="drop Δ")
    for name, rule in {"RLSA": threshold, "unregularised": langevin}.items():
        chances = rule(drops, TEMPERATURE, settings)
        right.plot(ranks, chances, ".", label=f"{name}: {chances.sum():.1f} flips")
    right.set(xlabel="variables, sorted by drop", ylabel="probability of a flip")
    left.legend(frameon=False, loc="lower left")
    right.legend(frameon=False, loc="upper right")
    figure.savefig(output, dpi=100)


if __name__ == "__main__":
    main()
