"""The length of a tour, as tensors on one device. A state lists the cities in the tour's order."""

from typing import NamedTuple, NoReturn

import numpy as np
import torch
from scipy.cluster.hierarchy import cophenet, linkage
from scipy.spatial.distance import squareform
from torch import Tensor
from torch.nn import functional

from rlnn.base.errors import InputError
from rlnn.base.run import Run
from rlnn.energies.tensors.interface import NEVER, Evaluation, Generator, TensorEnergy
from rlnn.energies.tensors.proposals import Expectations, categorical
from rlnn.energies.tensors.tour_moves import POSITION, EdgeCosts, TourMoves, Tours, costs_in
from rlnn.energies.tour import TourEnergy

#: The matrix of distances is held whole.
MOST_CITIES = 5000
#: A step makes no more moves than this in a chain, since each pair is tested for a conflict.
MOST_MOVES = 256
#: How many neighbours are tried for a move's first new edge, and for its second.
SYMMETRIC_WIDTHS, ASYMMETRIC_WIDTHS = (5, 2), (7, 5)
#: Candidates are ranked by their α-nearness, plus this share of their distance. That distance is
#: capped at a multiple of the one within which the city has enough neighbours.
DISTANCE_SHARE, DISTANCE_CAP = 0.1, 3
#: The default temperature, in the energy's unit.
TEMPERATURE = 0.25
# Smaller probabilities are slow to compute with.
SMALLEST_LOG_CHANCE = -40


class TorchTour(TensorEnergy):
    """A city's moves are the 2-opt and 3-opt moves that replace the edge which leaves it.

    So the rows of `drops` are grouped by city, while the rows of a state are positions.
    """

    compact_dtype = POSITION
    flip_share = 0.2

    def __init__(self, energy: TourEnergy, device: torch.device | str = "cpu") -> None:
        if (count := energy.size) > MOST_CITIES:
            raise InputError(
                f"samplers take up to {MOST_CITIES:,} cities, not {count:,}; give time_limit alone"
            )
        self.device, self.is_symmetric = torch.device(device), energy.is_symmetric
        cities = np.arange(count)
        self._matrix = np.array([energy.distances(city, cities) for city in cities[:, None]])
        if np.abs(self._matrix).max() * count >= -NEVER:
            raise InputError("the distances are too large for a sampler; divide them by a constant")
        self._matrix = self._matrix.astype(np.float32)
        self.distances = torch.as_tensor(self._matrix, device=device)

        used = 2 if self.is_symmetric else 1  # of a city's neighbours, by the tour itself
        first, second = SYMMETRIC_WIDTHS if self.is_symmetric else ASYMMETRIC_WIDTHS
        neighbours, nearness = _candidates(self._matrix, first + used)
        #: Each city's candidate neighbours, and the α-nearness of the edges to them.
        self.neighbours = torch.as_tensor(neighbours, device=device)
        self.nearness = torch.as_tensor(nearness, device=device)
        first = max(1, min(first, count - 1 - used))
        self._widths = first, min(first, second)

        lengths = np.take_along_axis(self._matrix, neighbours, axis=1)
        ranges = np.ptp(lengths, axis=1) if count > 1 else np.zeros(1)
        self._unit = float(np.median(ranges[ranges > 0])) if ranges.any() else 1.0
        self._last: tuple[Tensor, TourMoves, Tensor] | None = None
        self.moves_per_variable = len(self.drops(self._as_states(cities[None]))) // count

    @property
    def variables(self) -> int:
        return len(self.distances)

    @property
    def unit(self) -> float:
        """The median over the cities of their longest candidate edge less their shortest."""
        return self._unit

    def value(self, states: Tensor) -> Tensor:
        order = states.long()
        return self.distances[order, order.roll(-1, dims=0)].sum(dim=0)

    def evaluate(self, states: Tensor) -> Evaluation:
        return Evaluation(self.value(states), self._moves_and_drops(states)[1])

    def drops_by(self, states: Tensor, costs: EdgeCosts) -> Tensor:
        """The drops under other costs than the distances. Invalid moves have any value."""
        return self._moves_and_drops(states)[0].drops(costs)

    def apply(self, states: Tensor, moves: Tensor, generator: Generator) -> Tensor:
        """A move is left out if it conflicts with one of `moves` that has a larger drop."""
        found, drops = self._moves_and_drops(states)
        count = min(MOST_MOVES, int(moves.count_nonzero(dim=0).max()))
        drops, rows = drops.T.where(moves.T.bool(), NEVER).topk(count, dim=1)
        return found.make(rows, drops > NEVER).to(states.dtype)

    def descend(self, states: Tensor, steps: int) -> Tensor:
        for _ in range(steps):
            if not (gains := self.drops(states) > 1e-4 * self.unit).any():
                break
            states = self.apply(states, gains, None)
        return states

    def changes(self, states: Tensor, others: Tensor) -> Tensor:
        """For each chain, the number of edges of `states` that `others` does not have."""
        tours = self.tours(states)
        return self.tours(others).lacks_edge(tours.cities, tours.after).sum(dim=1)

    def tours(self, states: Tensor) -> Tours:
        return Tours(states, self.is_symmetric)

    def first_states(self, chains: int, run: Run) -> Tensor:
        """Without initial states, nearest-neighbour tours from random cities."""
        if run.initial is not None:
            return self._as_states(run.first_states(chains, self.variables))
        order = [np.random.default_rng(run.seed).integers(self.variables, size=chains)]
        barred = np.zeros((chains, self.variables), np.float32)
        for _ in range(self.variables - 1):
            barred[np.arange(chains), order[-1]] = np.inf
            order.append((self._matrix[order[-1]] + barred).argmin(axis=1))
        return self._as_states(np.stack(order, axis=1))

    def as_rows(self, states: Tensor) -> np.ndarray:
        return states.T.contiguous().int().cpu().numpy()

    def checked(self, states: Tensor) -> Tensor:
        cities = torch.arange(self.variables, device=self.device)[:, None]
        if (states.sort(dim=0).values != cities).any():
            raise ValueError("a tour lists each city once, counted from 0; move with energy.apply")
        return states

    def proposal(self, encoded: Tensor, logits: Tensor) -> "TourProposal":
        drops = self.drops(encoded)
        if logits.shape != drops.shape:
            raise InputError(
                "a network for tours must return logits in the shape of energy.drops(states), "
                f"here {tuple(drops.shape)}, but returned {tuple(logits.shape)}"
            )
        by_city = logits.where(drops > NEVER, NEVER).unflatten(0, (self.variables, -1))
        with_staying = functional.pad(by_city, (0, 0, 1, 0))
        return TourProposal(self, encoded, with_staying.log_softmax(dim=1))

    def default_temperature(self) -> float:
        return TEMPERATURE * self.unit

    def reverse(self, drops: Tensor) -> NoReturn:
        raise InputError(
            "this sampler needs the reverse of each move, and on a tour that may not be among the "
            "moves; use rlsa or annealing"
        )

    def _moves_and_drops(self, states: Tensor) -> tuple[TourMoves, Tensor]:
        """The last ones are kept, because a step scores the same states several times."""
        if self._last is None or not torch.equal(self._last[0], states):
            moves = TourMoves(self.tours(states), self.neighbours, self._widths)
            drops = moves.drops(costs_in(self.distances)).where(moves.is_valid, NEVER)
            self._last = states.clone(), moves, drops
        return self._last[1:]

    def _as_states(self, rows: np.ndarray) -> Tensor:
        return torch.tensor(rows.T, dtype=torch.float32, device=self.device)


class TourProposal(NamedTuple):
    """Each city draws one of its moves, or none. Expectations ignore the conflicts among moves."""

    energy: TorchTour
    states: Tensor
    #: Of shape (cities, 1 + moves of each, chains). The first choice is to make no move.
    log_chances: Tensor

    def sample(self, generator: Generator) -> Tensor:
        return self.sample_with_log_probability(generator)[0]

    def sample_with_log_probability(self, generator: Generator) -> tuple[Tensor, Tensor]:
        drawn = categorical(self._chances().detach(), generator)[:, None]
        moves = torch.zeros_like(self.log_chances, dtype=torch.bool).scatter_(1, drawn, True)
        sampled = self.energy.apply(self.states, moves[:, 1:].flatten(0, 1), generator)
        return sampled, self.log_chances.gather(1, drawn).sum(dim=(0, 1))

    def log_probability(self, encoded: Tensor) -> NoReturn:
        raise InputError("one step cannot reach a given tour, so choose another model.loss")

    def expected_energy(self, generator: Generator) -> Tensor:
        drops = self.energy.drops(self.states)
        return self.energy.value(self.states) - self._mean(drops.where(drops > NEVER, 0))

    def expectations(self, trace: Tensor) -> Expectations:
        """The distance is the number of edges that the tour `trace` does not have."""
        energy, trace, chances = self.energy, trace.expand_as(self.states), self._chances()
        approach = self._mean(energy.drops_by(self.states, energy.tours(trace).lacks_edge))
        distance = energy.changes(self.states, trace) - approach
        entropy = -(chances * self.log_chances.clamp(min=SMALLEST_LOG_CHANCE)).sum(dim=(0, 1))
        flips = chances[:, 1:].sum(dim=(0, 1))
        return Expectations(flips, entropy, distance, len(trace) - distance)

    def _chances(self) -> Tensor:
        return self.log_chances.clamp(min=SMALLEST_LOG_CHANCE).exp()

    def _mean(self, by_move: Tensor) -> Tensor:
        return (self._chances()[:, 1:].flatten(0, 1) * by_move).sum(dim=0)


def _candidates(matrix: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Up to `count` neighbours of each city, and their α-nearness, as in Helsgaun's LKH.

    That is how much longer the minimum spanning tree becomes if it must hold the edge. Unlike the
    nearest cities, these neighbours join clusters to one another.
    """
    count, lengths = min(count, len(matrix) - 1), matrix - matrix.min()
    nearness = lengths.copy()
    if len(matrix) > 1:
        tree = linkage(squareform(np.minimum(lengths, lengths.T), checks=False), "single")
        nearness -= squareform(cophenet(tree).astype(np.float32))
    caps = DISTANCE_CAP * np.partition(lengths, count, axis=1)[:, count, None]
    ranking = torch.from_numpy(nearness + DISTANCE_SHARE * np.minimum(lengths, caps))
    neighbours = ranking.fill_diagonal_(np.inf).topk(count, largest=False).indices.numpy()
    return neighbours, np.take_along_axis(nearness, neighbours, axis=1)
