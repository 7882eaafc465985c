"""The 2-opt and 3-opt moves of many tours at once: which there are, and how to make several.

A move is a sequence of six cities, as in Lin and Kernighan's search. It removes the edges t2–t1,
t4–t3 and t6–t5, and adds t2–t3, t4–t5 and t6–t1. Here t1 follows t2 on the tour, t3 is a
candidate neighbour of t2, and t5 is one of t4. In this file the last axes are (chains, cities).
"""

from collections.abc import Callable

import numpy as np
import torch
from torch import Tensor

#: A number for each edge, from the tensors of its tails and its heads, which are broadcast.
EdgeCosts = Callable[[Tensor, Tensor], Tensor]
#: The smallest type that holds a position or a city.
POSITION = torch.int16


def costs_in(matrix: Tensor) -> EdgeCosts:
    def costs(tails: Tensor, heads: Tensor) -> Tensor:
        entries = torch.add(heads, tails, alpha=len(matrix))
        return matrix.flatten().index_select(0, entries.flatten()).view_as(entries)

    return costs


class Tours:
    """The tours of `states`, with each city's position, and the cities before and after it."""

    def __init__(self, states: Tensor, is_symmetric: bool) -> None:
        self.order, self.is_symmetric = states.T.long().contiguous(), is_symmetric
        self.cities = torch.arange(len(states), device=states.device).expand_as(self.order)
        self.position = torch.zeros_like(self.order).scatter(1, self.order, self.cities)
        self.before = self.order.roll(1, dims=1).gather(1, self.position)
        self.after = self.order.roll(-1, dims=1).gather(1, self.position)

    def has_edge(self, tails: Tensor, heads: Tensor) -> Tensor:
        is_forward = _at(self.after, tails) == heads
        return is_forward | (_at(self.before, tails) == heads) if self.is_symmetric else is_forward

    def lacks_edge(self, tails: Tensor, heads: Tensor) -> Tensor:
        """1 for an edge that the tour does not have, and else 0."""
        return (~self.has_edge(tails, heads)).float()


class TourMoves:
    """All moves of some tours. Their tensors have the axes (choice of t5, of t3, chains, t2).

    t3 is one of the first `widths[0]` of t2's `neighbours` to which the tour has no edge, and t5
    is one of the first `widths[1]` such neighbours of t4.
    """

    def __init__(self, tours: Tours, neighbours: Tensor, widths: tuple[int, int]) -> None:
        self.tours = tours
        t1, t2, before, after = tours.after, tours.cities, tours.before, tours.after
        t3 = _unused_neighbours(tours, neighbours, widths[0])
        seconds = t3[: widths[1], None]

        def lies_beyond_t3(t5: Tensor) -> Tensor:
            """Whether the tour passes t5 on its way from t3 to t2."""
            a, b, c = tours.position, _at(tours.position, t3), _at(tours.position, t5)
            return (a < b) ^ (b < c) ^ (c > a)

        # With t4 before t3, the edge t2–t3 closes a cycle, which the third exchange must open.
        t4 = _at(before, t3)
        t5 = _at(seconds, t4)
        opens = lies_beyond_t3(t5)
        kinds = [(t4, t5, _at(before, t5), opens)]  # the only kind that reverses no path
        if tours.is_symmetric:
            kinds.append((t4, t5, _at(after, t5), opens & (t5 != t2)))
            # With t4 after t3 there is a 2-opt move, where t5 is t1, and a second one may follow.
            t4 = _at(after, t3)
            t5 = torch.cat([t1.expand(1, *t4.shape), _at(seconds, t4)])
            t6 = torch.where(lies_beyond_t3(t5), _at(before, t5), _at(after, t5))
            is_new = t5 != t1
            is_new[0] = True
            kinds.append((t4, t5, t6, is_new))
        columns = zip(*(torch.broadcast_tensors(*kind) for kind in kinds), strict=True)
        t4, t5, t6, is_valid = map(torch.cat, columns)
        self._cities = t1, t2, t3, t4, t5, t6
        #: A tour of so few cities has no moves.
        self._is_valid = is_valid & (len(neighbours) > 2 + tours.is_symmetric)

    @property
    def is_valid(self) -> Tensor:
        """Of shape (moves, chains), like all results: whether the move gives a tour."""
        return _as_rows(self._is_valid)

    def drops(self, costs: EdgeCosts) -> Tensor:
        """The cost of the edges that each move removes, less that of the edges that it adds."""
        t1, t2, t3, t4, t5, t6 = self._cities
        first_two = (costs(t2, t1) - costs(t2, t3)) + (costs(t4, t3) - costs(t4, t5))
        return _as_rows(first_two + (costs(t6, t5) - costs(t6, t1)))

    def make(self, rows: Tensor, is_wanted: Tensor) -> Tensor:
        """The states after the moves in `rows`, of shape (chains, moves), that are wanted.

        A move is left out if it conflicts with a wanted one that stands before it.
        """
        tours, shape = self.tours, self._is_valid.shape
        chains, count = torch.arange(len(rows), device=rows.device)[:, None], shape[0] * shape[1]
        place = rows % count // shape[1], rows % shape[1], chains, rows // count
        t1, t2, t3, t4, t5, t6 = (cities.expand(shape)[place] for cities in self._cities)
        tails, heads = torch.stack([t2, t4, t6]), torch.stack([t1, t3, t5])
        is_forward = _at(tours.after, tails) == heads
        tails, heads = _at(tours.position, tails), _at(tours.position, heads)
        conflicts = _interleave(tails.where(is_forward, heads))
        is_made = is_wanted & ~conflicts.tril(-1).any(dim=2)
        tails, heads = 2 * tails + is_forward, 2 * heads + ~is_forward
        return tours.order.gather(1, _relinked(tails, heads.roll(-1, 0), is_made, shape[3])).T


def _at(table: Tensor, cities: Tensor) -> Tensor:
    """Each chain's entries of `table` for `cities`. Their leading axes are broadcast."""
    leading = np.broadcast_shapes(table.shape[:-1], cities.shape[:-1])  # torch's is slow
    return table.expand(*leading, -1).gather(-1, cities.expand(*leading, -1))


def _as_rows(by_move: Tensor) -> Tensor:
    return by_move.permute(3, 0, 1, 2).flatten(0, 2)


def _unused_neighbours(tours: Tours, neighbours: Tensor, count: int) -> Tensor:
    """Each city's first `count` neighbours to which the tour has no edge."""
    listed = neighbours.T[:, None].expand(-1, *tours.order.shape)
    is_used = tours.has_edge(tours.cities, listed)
    ranks = ((~is_used).cumsum(dim=0) - 1).masked_fill(is_used, len(listed))
    return listed.new_zeros(len(listed) + 1, *tours.order.shape).scatter(0, ranks, listed)[:count]


def _interleave(cuts: Tensor) -> Tensor:
    """For each pair of a chain's moves, whether each cuts the tour within the other's span.

    If not, one lies in a path that the other keeps whole, so both can be made and their drops add.
    """
    cuts = cuts.to(POSITION)
    first, last = cuts.amin(dim=0)[..., None], cuts.amax(dim=0)[..., None]
    depths = torch.minimum(cuts[:, :, None] - first, last - cuts[:, :, None]).amax(dim=0)
    return torch.minimum(depths, depths.mT) >= 0


def _relinked(tails: Tensor, heads: Tensor, is_made: Tensor, cities: int) -> Tensor:
    """The old positions in their new order, once each of `tails` is linked to its head.

    Position p has the end 2p towards the city before it, and 2p + 1 towards the city after it.
    """
    ends = torch.arange(2 * cities + 1, device=tails.device)  # the last is for moves not made
    links = ((ends + 2 * (ends % 2) - 1) % (2 * cities)).repeat(len(is_made), 1)
    sources = torch.cat([tails, heads]).where(is_made, 2 * cities).transpose(0, 1).flatten(1)
    links.scatter_(1, sources, torch.cat([heads, tails]).transpose(0, 1).flatten(1))
    # A walk enters a position by one end and leaves by the other. Each round doubles its length.
    jumps, walk = links[:, ends[:-1] ^ 1], links.new_zeros(len(links), 1)
    while walk.shape[1] < cities:
        walk, jumps = torch.cat([walk, jumps.gather(1, walk)], dim=1), jumps.gather(1, jumps)
    return walk[:, :cities] // 2
