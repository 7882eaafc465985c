"""Training data. A group is the energies of several states that are one flip from the same state.

They differ by the drops at that state, exactly, so the state itself need not be valid or scored.
"""

from typing import Any, NamedTuple

import numpy as np

from rlnn.energies.black_box import BlackBoxEnergy, key_of, state_of
from rlnn.networks.drops import DropNetwork, Prepared
from rlnn.samplers.black_box.moves import depart, flipped, way_back
from rlnn.samplers.black_box.predictor import Predictor
from rlnn.samplers.black_box.rollout import STEPS, roll_out

#: The noise under which each of a group's flips is drawn. Most are among those that look best.
NOISES = (1,) * 6 + (3,) * 4 + (100,) * 2
GROUP_SIZE = len(NOISES)
#: In place of a node, for the state itself.
NO_FLIP = -1


class Instance(NamedTuple):
    name: str
    box: BlackBoxEnergy
    prepared: Prepared


class Group(NamedTuple):
    instance: Instance
    state: np.ndarray
    flips: list[int]

    def neighbours(self) -> np.ndarray:
        return np.array(
            [self.state if at == NO_FLIP else flipped(self.state, at) for at in self.flips]
        )

    def as_entry(self) -> dict[str, Any]:
        return {"state": key_of(self.state).hex(), "flips": self.flips}

    @staticmethod
    def from_entry(instance: Instance, entry: dict[str, Any]) -> "Group":
        state = state_of(bytes.fromhex(entry["state"]), instance.box.size)
        return Group(instance, state, entry["flips"])


def draw_groups(
    network: DropNetwork, instance: Instance, count: int, rng: np.random.Generator
) -> list[Group]:
    """Groups at the states of one rollout, and more often at its later and better ones."""
    _, box, prepared = instance
    predict = Predictor(network, prepared)
    views = list(roll_out(predict, box, box.random_state(rng), rng))
    chances, groups = np.arange(STEPS) + STEPS / 5, []
    for step in rng.choice(STEPS, count, replace=False, p=chances / chances.sum()):
        state = depart(box, views[step], views[step].drops, 1, rng.random() < 0.5, rng)
        drops, allowed = predict(state).drops, way_back(box, state).copy()
        flips = [NO_FLIP] if box.choose is None else []
        for noise in NOISES[len(flips) : len(flips) + allowed.sum()]:
            scores = np.where(allowed, drops + noise * rng.gumbel(size=box.size), -np.inf)
            flips.append(int(scores.argmax()))
            allowed[flips[-1]] = False
        groups.append(Group(instance, state, flips))
    return groups


def standard_gains(energies: np.ndarray) -> np.ndarray:
    """A group's energies, negated and scaled to a spread of 1. An infinite one is the worst."""
    finite = energies[np.isfinite(energies)]
    worst = finite.max() + (np.ptp(finite) or 1 + abs(finite.max())) if len(finite) else 0
    gains = -np.minimum(energies, worst)
    return (gains - gains.mean()) / gains.std() if np.ptp(gains) else np.zeros(len(gains))
