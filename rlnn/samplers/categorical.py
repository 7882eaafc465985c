"""The paper's loop on a `Model`: each variable draws its next value, and the best is kept."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
import torch
from torch import Tensor

from rlnn.base.run import Run, Samples
from rlnn.energies.tensors.constrained import TorchModel
from rlnn.samplers.flip_rules import FLIP_RULES
from rlnn.samplers.loop import Step, on_threads, seeded_generator, step_times
from rlnn.samplers.settings import DEFAULT_CHAINS, Settings

#: From the states, their drops and the time (t − 1)/T to the chance of each next value.
Proposal = Callable[[Tensor, Tensor, float], Tensor]
#: The logit of a value that cannot be taken. It is finite, so that no softmax gives NaN.
NEVER = -1e30
DESCENT_STEPS = 50
# The default τ₀ in typical drops, and d as a share of the variables.
HEAT, MOVING_SHARE = 0.1, 0.05


def annealing(energy: TorchModel, settings: Settings) -> Proposal:
    """RLSA's proposal. For a bit it is the paper's.

    The chance to move is the flip rule's, for the drop 2τ·log Σ exp(Δ/2τ) over the other values.
    The new value is then drawn in proportion to exp(Δ/2τ), as in the discrete Langevin proposal.
    """

    def propose(states: Tensor, drops: Tensor, time: float) -> Tensor:
        temperature = settings.temperature * (1 - time)
        is_other = energy.allowed & (states == 0)
        others = torch.where(is_other, drops, NEVER)
        largest = others.amax(dim=1, keepdim=True)
        odds = ((others - largest) / (2 * temperature)).clamp(min=-80).exp() * is_other
        total = odds.sum(dim=1, keepdim=True)
        softened = largest + 2 * temperature * total.clamp(min=1).log()
        moving = FLIP_RULES[settings.rule](softened[:, 0], temperature, settings)[:, None]
        return torch.lerp(states, odds / total.clamp(min=1), moving * (total > 0))

    return propose


def settings_for(energy: TorchModel, **given: Any) -> Settings:
    """Settings that suit the model, but for those of `given` that are not None."""
    states = energy.random_states(2, np.random.default_rng(0))
    sizes = (energy.drops(states, energy.measure(states)[1]) * energy.allowed).abs()
    typical = float(sizes[sizes > 0].mean()) if sizes.any() else 1.0
    flips = max(2, round(MOVING_SHARE * len(states)))
    usual: dict[str, Any] = {
        "chains": DEFAULT_CHAINS,
        "steps": None,
        "flips": flips,
        "temperature": HEAT * typical,
    }
    return Settings(**usual | {key: value for key, value in given.items() if value is not None})


def draw(chances: Tensor, generator: torch.Generator | None) -> Tensor:
    """A value for each variable of each chain, independently."""
    below = chances.cumsum(dim=1)
    draws = torch.rand(below[:, :1].shape, generator=generator, device=chances.device)
    return (below < (1 - draws) * below[:, -1:]).sum(dim=1)


def move(
    energy: TorchModel, states: Tensor, wanted: Tensor, generator: torch.Generator | None
) -> Tensor:
    """Give each variable its `wanted` value. In a permutation it exchanges with the holder.

    Of the exchanges that share a variable, one at most is made.
    """
    values = wanted.clone()
    for block in energy.model.variables.permutations:
        now = states[block.variables].argmax(dim=1)
        own = torch.arange(block.count, device=now.device)[:, None].expand_as(now)
        partners = now.argsort(dim=0).gather(0, wanted[block.variables])
        is_free = energy.allowed[block.variables, :, 0].sum(dim=1) > 1
        ranks = torch.rand(now.shape, generator=generator, device=now.device).argsort(dim=0) + 1
        claims = ranks * ((partners != own) & is_free[partners])
        strongest = claims.scatter_reduce(0, partners, claims, "amax")
        wins = (claims > 0) & (claims == strongest) & (claims == strongest.gather(0, partners))
        sources = torch.where(wins, partners, own).scatter_add(0, partners, (own - partners) * wins)
        values[block.variables] = now.gather(0, sources)
    return energy.one_hot(values)


def walk(
    energy: TorchModel,
    propose: Proposal,
    states: Tensor,
    times: Iterable[float],
    generator: torch.Generator | None,
) -> Iterator[Step]:
    costs = energy.measure(states)[1]
    for time in times:
        chances = propose(states, energy.drops(states, costs), time)
        states = move(energy, states, draw(chances, generator), generator)
        energies, costs = energy.measure(states)
        yield Step(time, states, energies)


@torch.no_grad()
def search(
    energy: TorchModel,
    propose: Proposal,
    chains: int,
    steps: int | None,
    start: np.ndarray | None,
    run: Run,
) -> Samples:
    """Each chain's best state, after a greedy descent. `start` is a state for all of them."""
    best = energy.random_states(chains, np.random.default_rng(run.seed))
    if start is not None:
        best = energy.one_hot(torch.tensor(start, device=best.device)[:, None].expand(-1, chains))
    generator = seeded_generator(best.device, run.seed)

    def as_values(states: Tensor) -> np.ndarray:
        return states.argmax(dim=1).T.int().cpu().numpy()

    with on_threads(run.threads):
        lowest = energy.measure(best)[0]
        curve = [lowest.min()]
        for step in walk(energy, propose, best, step_times(run, steps), generator):
            best = torch.where(step.energies < lowest, step.states, best)
            lowest = torch.minimum(step.energies, lowest)
            curve.append(lowest.min())
            run.report(step.time, lambda: as_values(best)[int(lowest.argmin())])  # noqa: B023
        # On the clock, the descent gets a twentieth of the steps that there was time for.
        best = _descend(
            energy, best, min(DESCENT_STEPS, len(curve) // 20) if steps is None else DESCENT_STEPS
        )
    return Samples(as_values(best), torch.stack(curve).cpu().numpy().astype(np.float64))


def _descend(energy: TorchModel, states: Tensor, steps: int) -> Tensor:
    """The paper's decoder: the steepest single move, while there is one."""
    width = energy.shape[1]
    for _ in range(steps if len(states) else 0):
        drops = energy.drops(states, energy.measure(states)[1]) * energy.allowed
        steepest, places = drops.flatten(0, 1).max(dim=0, keepdim=True)
        if not (gains := steepest > 1e-5 * energy.unit).any():
            break
        values = states.argmax(dim=1)
        wanted = torch.where(gains, values.scatter(0, places // width, places % width), values)
        states = move(energy, states, wanted, torch.Generator(states.device))
    return states


class NetworkProposal:
    """RLNN's proposal for one walk. It carries the chains' traces from step to step."""

    def __init__(self, network: Any, energy: TorchModel) -> None:
        self.network, self.energy = network, energy
        self.trace: Tensor | None = None

    def __call__(self, states: Tensor, drops: Tensor, time: float) -> Tensor:
        trace = states if self.trace is None else self.trace
        logits = self.network(self.energy, states, trace, states.new_full(states.shape[2:], time))
        self.trace = self.network.remember(trace, states)
        return logits.softmax(dim=1)
