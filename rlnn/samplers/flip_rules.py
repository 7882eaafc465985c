"""RLSA's flip rules: from the drops Δ, of shape (nodes, chains), to flip probabilities."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.nn import functional

from rlnn.samplers.settings import Settings


def threshold(drops: Tensor, temperature: float, settings: Settings) -> Tensor:
    """σ((Δ − Δ₍d₎ + ε) / 2τ), where Δ₍d₎ is the d-th largest drop."""
    dth_largest = drops.topk(min(settings.flips, len(drops)), dim=0).values[-1:]
    return torch.sigmoid((drops - dth_largest + settings.epsilon) / (2 * temperature))


def normalized(drops: Tensor, temperature: float, settings: Settings) -> Tensor:
    """d·σ(Δ/2τ) / Σσ(Δ/2τ), at most 1. In logarithms, since every σ may underflow."""
    logits = (drops / (2 * temperature)).nan_to_num()
    return (settings.flips * functional.logsigmoid(logits).softmax(dim=0)).clamp(max=1)


def langevin(drops: Tensor, temperature: float, settings: Settings) -> Tensor:
    """σ(Δ/2τ − 1/2α): the discrete Langevin sampler, with no regularisation."""
    return torch.sigmoid(drops / (2 * temperature) - 1 / (2 * settings.step_size))


FLIP_RULES: dict[str, Callable[[Tensor, float, Settings], Tensor]] = {
    rule.__name__: rule for rule in (threshold, normalized, langevin)
}
