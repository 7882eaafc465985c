"""The one loop, for every sampler, kind of energy and device.

`walk` takes the steps, and is all that a training rollout needs. `sample` adds the budget, each
chain's best state, the count of evaluations and the trajectory.
"""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np
import torch
from scipy import sparse
from torch import Tensor

from rlnn.base.run import COLUMNS, EvaluationsSpent, Run, Samples
from rlnn.energies.quadratic import Energy
from rlnn.energies.tensors.interface import Generator, TensorEnergy
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.samplers.counting import CountedEnergy
from rlnn.samplers.devices import on_threads, seeded_generator
from rlnn.samplers.sampler import Sampler
from rlnn.samplers.stopping import checking_for_stop

DESCENT_STEPS = 50
WARM_UP_NODES = 64


class Step(NamedTuple):
    """The chains after the step that began at `time`."""

    time: float
    states: Tensor
    memory: Any


def walk(
    sampler: Sampler,
    energy: TensorEnergy,
    states: Tensor,
    memory: Any,
    times: Iterable[float],
    generator: Generator,
) -> Iterator[Step]:
    for time in times:
        states, memory = sampler.step(energy, states, memory, time, generator)
        yield Step(time, states, memory)


class _Record:
    """Each chain's best state, and the trajectory. On a union, each graph has its own."""

    def __init__(self, energy: TensorEnergy, states: Tensor, run: Run) -> None:
        self._energy, self._run = energy, run
        # Copies, because a sampler may change its states in place.
        self.best, self._last = states.clone(), states.clone()
        self._best_values = states.new_full(states.shape[1:], math.inf)
        self.rows: list[tuple[Any, ...]] = []

    def add(self, states: Tensor) -> None:
        values = self._energy.value(states)
        self.best = torch.where(self._energy.spread(values < self._best_values), states, self.best)
        self._best_values = torch.minimum(values, self._best_values)
        flips = self._energy.changes(states, self._last)
        energies = self._best_values.amin(dim=-1), values.mean(dim=-1)
        moves = flips.sum() / values.numel(), flips.count_nonzero() / len(flips)
        self.rows.append((self._run.steps, self._run.evaluations, *energies, *moves))
        self._last.copy_(states)

    def trajectory(self) -> dict[str, np.ndarray]:
        return dict(zip(COLUMNS, map(_stacked, zip(*self.rows, strict=True)), strict=False))

    @property
    def leader(self) -> int:
        """The chain with the lowest energy. On a union, it is that of some one graph."""
        return int(self._best_values.argmin()) % self.best.shape[1]

    def best_of_all(self) -> np.ndarray:
        return self._energy.as_rows(self.best[:, self.leader, None])[0]


@torch.inference_mode(False)  # which would hide changes in place from the counted energy
@torch.no_grad()
def sample(
    sampler: Sampler, energy: TensorEnergy, chains: int, steps: int | None, run: Run
) -> Samples:
    """Walk until `steps` or another budget of the run is spent. Returns each chain's best state."""
    counted = cast(TensorEnergy, CountedEnergy(energy, run))
    states = energy.first_states(chains, run)
    record, generator = _Record(counted, states, run), seeded_generator(states.device, run.seed)
    is_timed = run.deadline < math.inf
    with on_threads(run.threads):
        with suppress(EvaluationsSpent), checking_for_stop(run, states):
            record.add(states)
            if run.is_traced:
                run.report(0.0, record.best_of_all)
            memory = sampler.begin(counted, states, generator)
            for step in walk(sampler, counted, states, memory, run.progress(steps), generator):
                run.steps += 1
                record.add(step.states)
                if is_timed:  # a GPU runs behind the host, and reading a number waits for it
                    record.rows[-1][-1].item()
                run.report(step.time, record.best_of_all)
            run.warn_of_few_steps(len(record.rows) - 1)
        # Under a time limit, the descent gets a twentieth as many steps as the walk had.
        descent = min(DESCENT_STEPS, len(record.rows) // 20) if is_timed else DESCENT_STEPS
        best = energy.as_rows(energy.descend(record.best, 0 if run.is_stopped else descent))
    trajectory = record.trajectory()
    energies = trajectory.get("best_energy", np.zeros(0))
    return Samples(best, energies, trajectory=trajectory, leader=best[record.leader])


def warm_up(sampler: Sampler, device: torch.device) -> None:
    """Take two steps on a small graph before the clock starts, to load libraries and kernels."""
    path = sparse.eye_array(WARM_UP_NODES, k=1)
    energy = TorchEnergy.of(Energy(-np.ones(WARM_UP_NODES), path + path.T), device)
    sample(sampler, energy, 2, 2, Run(0))


def _stacked(column: tuple[Any, ...]) -> np.ndarray:
    if isinstance(column[0], Tensor):
        return torch.stack(column).cpu().numpy().astype(np.float64)
    return np.array(column)
