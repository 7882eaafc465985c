"""A network for tours. It scores the candidate edges once, and each step uses those scores."""

from typing import NamedTuple

import torch
from torch import Tensor, nn
from torch.nn import functional

from rlnn.base.errors import require_above, require_count
from rlnn.energies.tensors.tour import SMALLEST_LOG_CHANCE, TorchTour
from rlnn.energies.tensors.tour_moves import costs_in
from rlnn.networks.network import Network

FEATURES, LARGEST_FEATURE = 8, 4.0
#: A city's scale is its mean distance to this many of the nearest cities.
NEAREST = 5
#: In the energy's unit. A larger drop settles a move already.
LARGEST_DROP = 1e4


class ScoredEdges(NamedTuple):
    energy: TorchTour
    #: Of shape (cities, candidates, features).
    features: Tensor
    #: The log-odds that each candidate edge is in a short tour.
    logits: Tensor
    #: A matrix of those probabilities, with 0 for the edges that are not candidates.
    scores: Tensor


class EdgeNetwork(Network):
    """Takes RLSA's step, but adds to each move's Δ/2τ a multiple of the score that it gains.

    The scores come from a graph network that sees only distances, and no coordinates.

    Args:
        layers: Rounds of messages between the edges that share a city.
        width: Channels for each edge.
        temperature: τ₀, in the energy's unit. It falls linearly to 0 along a chain.
        guidance: The weight of the scores in a move's logit.
        flip_share: d, as a share of the cities.
    """

    takes_tours = True

    def __init__(
        self,
        layers: int = 8,
        width: int = 24,
        temperature: float = 0.5,
        guidance: float = 2.5,
        flip_share: float = 0.1,
    ) -> None:
        super().__init__()
        require_count("network.layers", layers)
        require_count("network.width", width)
        require_above("network.temperature", temperature)
        require_above("network.guidance", guidance)
        require_above("network.flip_share", flip_share)
        self.temperature, self.guidance, self.flip_share = temperature, guidance, flip_share
        self.embed = nn.Linear(FEATURES, width)
        self.rounds = nn.ModuleList(EdgeRound(width) for _ in range(layers))
        self.readout = nn.Linear(width, 1)

    def prepare(self, energy: TorchTour) -> ScoredEdges:
        return self._scored(energy, _edge_features(energy))

    def prepare_for_update(self, prepared: ScoredEdges) -> ScoredEdges:
        return self._scored(prepared.energy, prepared.features)

    def forward(self, prepared: ScoredEdges, states: Tensor, trace: Tensor, time: Tensor) -> Tensor:
        energy = prepared.energy
        drops = (energy.drops(states) / energy.unit).clamp(-LARGEST_DROP, LARGEST_DROP)
        lost_scores = energy.drops_by(states, costs_in(prepared.scores))
        logits = drops / (2 * self.temperature * (1 - time)) - self.guidance * lost_scores
        # The paper's threshold rule: the city with the d-th largest weight moves half of the time.
        by_city = logits.unflatten(0, (energy.variables, -1))
        largest = by_city.amax(dim=1, keepdim=True)
        totals = (by_city - largest).clamp(min=SMALLEST_LOG_CHANCE).exp().sum(dim=1)
        flips = min(max(2, round(self.flip_share * energy.variables)), energy.variables)
        return logits - (largest[:, 0] + totals.log()).topk(flips, dim=0).values[-1]

    def _scored(self, energy: TorchTour, features: Tensor) -> ScoredEdges:
        hidden = self.embed(features.to(self.embed.weight.dtype))
        for layer in self.rounds:
            hidden = layer(hidden, energy.neighbours)
        logits = self.readout(hidden)[..., 0].float()
        scores = torch.zeros_like(energy.distances).scatter(1, energy.neighbours, logits.sigmoid())
        if energy.is_symmetric:  # an edge that is a candidate of both its cities gets the mean
            scores = (scores + scores.T) / (1 + (scores * scores.T > 0))
        return ScoredEdges(energy, features, logits, scores)


class EdgeRound(nn.Module):
    """Each city sums its outgoing and its incoming edges, and each edge reads both of its ends."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.message, self.own, self.update = (nn.Linear(width, width) for _ in range(3))
        self.city = nn.Linear(2 * width, 2 * width)

    def forward(self, hidden: Tensor, neighbours: Tensor) -> Tensor:
        normal, heads = functional.layer_norm(hidden, hidden.shape[-1:]), neighbours.flatten()
        messages = self.message(normal).relu()
        outgoing = messages.sum(dim=1)
        incoming = torch.zeros_like(outgoing).index_add(0, heads, messages.flatten(0, 1))
        as_tail, as_head = self.city(torch.cat([outgoing, incoming], dim=1) / 4).chunk(2, dim=1)
        ends = as_tail[:, None] + as_head.index_select(0, heads).view_as(messages)
        return hidden + self.update((self.own(normal) + ends).relu())


def _edge_features(energy: TorchTour) -> Tensor:
    """They stay the same if all distances are multiplied by a constant, or have one added."""
    neighbours, distances = energy.neighbours, energy.distances.clone().fill_diagonal_(torch.inf)
    nearest = distances.topk(min(NEAREST, neighbours.shape[1]), largest=False).values
    shortest = distances.min()
    lengths = distances.gather(1, neighbours) - shortest
    at_tail = (nearest - shortest).mean(dim=1, keepdim=True) + 0.01 * energy.unit
    at_head = at_tail[neighbours, 0]
    scale = (at_tail + at_head) / 2
    cities = torch.arange(len(neighbours), device=energy.device)
    features = [
        2 * (lengths / scale - 1),
        2 * (lengths / at_tail - 1),
        4 * (at_tail - at_head) / scale,
        (scale / energy.unit).log(),
        2 * energy.nearness / scale - 1,
        energy.nearness < 1e-4 * scale,  # whether it is in the minimum spanning tree
        (neighbours[neighbours] == cities[:, None, None]).any(dim=2),  # whether it is mutual
        torch.linspace(-1, 1, neighbours.shape[1], device=energy.device).expand_as(lengths),
    ]
    return torch.stack(features, dim=-1).clamp(-LARGEST_FEATURE, LARGEST_FEATURE)
