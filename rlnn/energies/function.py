"""An energy that is any torch function of bits."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.energies.interface import BaseEnergy
from rlnn.energies.tensors.interface import without_autocast
from rlnn.graphs.graph import Graph

if TYPE_CHECKING:
    from rlnn.energies.tensors.function import TorchFunction

DESCENT_STEPS = 50
DECODING_SECONDS = 0.02


class FunctionEnergy(BaseEnergy):
    """`function` takes floats of shape (chains, nodes) to (chains,). A network sees `graph`."""

    # A call costs much the same for one chain as for a few dozen.
    default_chains = 32

    def __init__(self, function: Callable[[Tensor], Any], graph: Graph) -> None:
        self.function, self.graph, self.nodes = function, graph, graph.nodes
        #: Where the function is called, since it may hold tensors of its own.
        self.device = torch.device("cpu")
        #: True until a call has shown otherwise.
        self.has_gradient = True

    def __call__(self, states: Tensor) -> Tensor:
        """H of each row. Where the function gives NaN, the state counts as the worst."""
        with without_autocast(states.device):
            given = self.function(states)
        values = (
            torch.as_tensor(given, device=states.device)
            if isinstance(given, Tensor | np.ndarray | list)
            else None
        )
        if values is None or values.shape != states.shape[:1]:
            got = type(given).__name__ if values is None else tuple(values.shape)
            raise InputError(
                f"the function must return one number for each of the {len(states)} rows that it "
                f"is given, but returned {got}"
            )
        values = values if values.is_floating_point() else values.to(states.dtype)
        return torch.where(values.isnan(), torch.inf, values)

    def differentiate(self, states: Tensor) -> tuple[Tensor, Tensor | None]:
        """H and ∇H of each row, or None for a function that has no gradient."""
        if self.has_gradient:
            with torch.inference_mode(False), torch.enable_grad():
                x = states.detach().clone().requires_grad_()
                try:
                    values = self(x)
                except RuntimeError as error:  # as when the function calls NumPy
                    if "requires grad" not in str(error):
                        raise
                else:
                    if values.requires_grad:
                        [gradient] = torch.autograd.grad(values.sum(), x, allow_unused=True)
                        if gradient is not None:
                            return values.detach(), gradient.nan_to_num(0, 1e30, -1e30)
            self.has_gradient = False
        return self(states.detach()).detach(), None

    def value(self, states: np.ndarray) -> np.ndarray:
        x = torch.tensor(np.atleast_2d(states), dtype=torch.float32, device=self.device)
        with torch.no_grad():
            return self(x).cpu().double().numpy().reshape(np.shape(states)[:-1])

    @property
    def size(self) -> int:
        return self.nodes

    def rank(self, state: np.ndarray) -> tuple[float, float]:
        return 0.0, float(self.value(state))

    def on(self, device: torch.device | str, penalty: float) -> "TorchFunction":
        from rlnn.energies.tensors.function import TorchFunction

        return TorchFunction.of_function(self, device)

    def decoding_seconds(self, count: int) -> float:
        """It is not timed, because a function's first call says little about its later ones."""
        return DECODING_SECONDS

    def descend(self, states: np.ndarray, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Make the flip that the gradient favours, while that lowers H. Returns (states, H)."""
        x = torch.tensor(states, dtype=torch.float32, device=self.device)
        values, gradient = self.differentiate(x)
        for _ in range(DESCENT_STEPS):
            if gradient is None or not self.nodes:
                break
            steepest = ((2 * x - 1) * gradient).argmax(dim=1, keepdim=True)
            tried = x.scatter(1, steepest, 1 - x.gather(1, steepest))
            reached, gradient = self.differentiate(tried)
            if not (is_lower := reached < values).any():
                break
            x, values = torch.where(is_lower[:, None], tried, x), torch.minimum(reached, values)
        return x.bool().cpu().numpy(), values.cpu().double().numpy()
