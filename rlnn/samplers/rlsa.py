"""RLSA, the paper's Algorithm 1, on any torch device. `compiled/` has it for the CPU."""

from torch import Tensor

from rlnn.base.run import Run, Samples
from rlnn.energies.quadratic import Energy
from rlnn.energies.tensors.quadratic import TorchEnergy
from rlnn.samplers.flip_rules import FLIP_RULES
from rlnn.samplers.loop import Proposal, search, usable_device, warm_up
from rlnn.samplers.settings import Settings


def run_rlsa(energy: Energy, settings: Settings, run: Run, device: str) -> Samples:
    target = usable_device(device)

    def sample(energy: Energy, steps: int | None, run: Run) -> Samples:
        on_device = TorchEnergy.of(energy, target)
        if on_device.linear.is_cuda:
            on_device = on_device.in_half_if_exact()
        return search(on_device, annealing(settings), settings.chains, steps, run)

    warm_up(sample, run)
    return sample(energy, settings.steps, run)


def annealing(settings: Settings) -> Proposal:
    """RLSA's proposal: a flip rule under linear cooling."""

    def propose(states: Tensor, gradient: Tensor, time: float) -> Tensor:
        temperature = settings.temperature * (1 - time)
        drops = (2 * states - 1) * gradient
        return FLIP_RULES[settings.rule](drops, temperature, settings)

    return propose
