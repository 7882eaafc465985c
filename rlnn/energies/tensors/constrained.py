"""A `Model` as tensors on one device, with a price on each of its hard constraints.

A sampler's states hold each variable's value. Networks and the terms work on their one-hot form,
of shape (variables, values, chains), in which variables with fewer values than others are padded.
A one-hot tensor that holds probabilities stands for the mean state.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.base.run import Run
from rlnn.energies.constrained.flat import Flat
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Pairs
from rlnn.energies.constrained.variables import Choices
from rlnn.energies.packed.rows import over_rows
from rlnn.energies.tensors.interface import (
    NEVER,
    Evaluation,
    Generator,
    TensorEnergy,
    without_autocast,
)
from rlnn.energies.tensors.matrix import PackedMatrix
from rlnn.energies.tensors.proposals import ValueProposal

#: The most numbers that the tables of one chain may hold.
MAX_ENTRIES = 100_000_000
#: In a relaxed state, what a bit pays for leaving its fixed value, in the energy's unit.
FIXING_COST = 1e6
#: The default temperature, as a share of a typical drop.
TEMPERATURE_SHARE = 0.1


class DensePairs(NamedTuple):
    """A `Pairs` term without its diagonal, which counts as a cost of single variables."""

    choices: Choices
    matrix: Tensor
    table: Tensor


class TorchModel(TensorEnergy):
    """Move k of a variable, for k from 1, adds k to its value, modulo the padded number of values.

    A broken constraint costs `penalty` times the largest single cost, or times the products of an
    average column if these come to more.
    """

    def __init__(self, model: Model, penalty: float, device: torch.device | str = "cpu") -> None:
        self.model, self.device, variables = model, torch.device(device), model.variables
        pairs = [term for term in model.terms if isinstance(term, Pairs)]
        flat = Flat.of(variables, [t for t in model.terms if t not in pairs], model.constant)
        width = int(variables.sizes.max(initial=2))
        self.moves_per_variable = width - 1
        if (len(variables) + flat.rows.matrix.nnz) * width > MAX_ENTRIES:
            raise InputError(
                "the model has too many values for Langevin steps; give time_limit alone"
            )
        values, is_choice = np.arange(width), variables.is_choice[:, None]
        exists, fixed = values < variables.sizes[:, None], variables.fixed[:, None]
        self.allowed = self._tensor(exists & ((fixed < 0) | (fixed == values)))[..., None]
        # Each value adds an amount to one column.
        columns = variables.starts[:-1, None] + values * (is_choice & exists)
        amounts = np.where(is_choice, 1.0, values) * exists
        self._columns, self._amounts = (
            self._tensor(columns.ravel()),
            self._tensor(amounts)[..., None],
        )
        self._column_count = variables.columns

        squares = flat.quadratic.diagonal()
        own = flat.linear[columns] * amounts + squares[columns] * amounts**2 / 2
        entries = flat.quadratic.tocoo()
        apart = entries.row != entries.col
        ends = self._tensor(np.stack(entries.coords)[:, apart].astype(np.int64))
        self._quadratic = PackedMatrix(ends, self._tensor(entries.data[apart]), variables.columns)
        self.pairs = [self._dense(term, own) for term in pairs]
        self._own = self._tensor(own)[..., None]

        weights = flat.rows.weights
        sizes = [flat.linear, entries.data, (weights * flat.rows.scales)[np.isfinite(weights)]]
        sizes += [np.abs(t.matrix.data) * np.abs(t.table).mean() for t in pairs]
        terms = np.abs(np.concatenate(sizes))
        self._unit = float(terms[terms > 0].mean()) if terms.any() else 1.0
        coupled = np.abs(entries.data).sum() / max(variables.columns, 1)
        self.constraint_price = penalty * float(max(terms.max(initial=0), coupled) or 1)
        self._lay_out_rows(flat, amounts, self.constraint_price)

    @property
    def variables(self) -> int:
        return len(self.allowed)

    @property
    def unit(self) -> float:
        return self._unit

    def encode(self, states: Tensor) -> Tensor:
        return (states[:, None] == self._each_value()).float()

    def decode(self, encoded: Tensor) -> Tensor:
        return encoded.argmax(dim=1).float()

    def evaluate(self, states: Tensor) -> Evaluation:
        one_hot = self.encode(states)
        values, costs = self.measure(one_hot)
        drops = self.value_drops(one_hot, costs).where(self.allowed, NEVER)
        return Evaluation(values, drops.gather(1, self._targets(states)).flatten(0, 1))

    def apply(self, states: Tensor, moves: Tensor, generator: Generator) -> Tensor:
        """Of several moves of one variable, the one to the highest value is made."""
        targets = self._targets(states)
        is_allowed = self.allowed.expand(-1, -1, states.shape[1]).gather(1, targets)
        wanted = targets.where(moves.reshape(targets.shape) & is_allowed, -1).amax(dim=1)
        return self.assign(states, wanted.where(wanted >= 0, states.long()), generator)

    def can_apply(self, states: Tensor, moves: Tensor) -> Tensor:
        targets = self._targets(states)
        made = torch.zeros_like(self.encode(states)).scatter(
            1, targets, moves.view_as(targets) * 1.0
        )
        changes = made.sum(dim=1)
        for block in self.model.variables.permutations:  # the holder of the value changes too
            wanted = made[block.variables].sum(dim=0)
            changes[block.variables] += wanted.gather(0, states[block.variables].long())
        is_free = self.allowed.sum(dim=1) > 1
        return (changes <= is_free).all(dim=0) & ((made * ~self.allowed).sum(dim=(0, 1)) == 0)

    def reverse(self, drops: Tensor) -> Tensor:
        return drops.unflatten(0, (-1, self.moves_per_variable)).flip(1).flatten(0, 1)

    def gradient(self, states: Tensor) -> Tensor:
        """A row is priced at the mean of its other bits. A fixed bit is pushed to its value."""
        if self.moves_per_variable > 1 or self.model.variables.permutations:
            return super().gradient(states)
        costs = self.measure(torch.stack([1 - states, states], dim=1))[1]
        return (costs + ~self.allowed * FIXING_COST * self.unit).diff(dim=1)[:, 0]

    def assign(self, states: Tensor, wanted: Tensor, generator: Generator) -> Tensor:
        """Give each variable its `wanted` value. In a permutation it exchanges with the holder.

        Of the exchanges that share a variable, one at most is made, chosen at random.
        """
        values = wanted.clone()
        for block in self.model.variables.permutations:
            now = states[block.variables].long()
            own = torch.arange(block.count, device=now.device)[:, None].expand_as(now)
            partners = now.argsort(dim=0).gather(0, wanted[block.variables])
            is_free = self.allowed[block.variables, :, 0].sum(dim=1) > 1
            ranks = torch.rand(now.shape, generator=generator, device=now.device).argsort(dim=0) + 1
            claims = ranks * ((partners != own) & is_free[partners])
            highest = claims.scatter_reduce(0, partners, claims, "amax")
            wins = (claims > 0) & (claims == highest) & (claims == highest.gather(0, partners))
            sources = partners.where(wins, own).scatter_add(0, partners, (own - partners) * wins)
            values[block.variables] = now.gather(0, sources)
        return values.float()

    def first_states(self, chains: int, run: Run) -> Tensor:
        variables, rng = self.model.variables, np.random.default_rng(run.seed)
        if run.initial is None:
            states = [variables.random_state(rng) for _ in range(chains)]
        else:  # it may come from a model with more values
            start = np.where(run.initial[0] < variables.sizes, run.initial[0], 0)
            states = [variables.conform(start, rng)] * chains
        return self._tensor(np.stack(states, axis=1)).float()

    def as_rows(self, states: Tensor) -> np.ndarray:
        return states.T.contiguous().int().cpu().numpy()

    def checked(self, states: Tensor) -> Tensor:
        variables = self.model.variables
        sizes, fixed = (self._tensor(one)[:, None] for one in (variables.sizes, variables.fixed))
        if (wrong := (states < 0) | (states >= sizes) | (states != states.round())).any():
            variable, chain = wrong.nonzero()[0].tolist()
            raise ValueError(
                f"variable {variable} takes the whole numbers from 0 to "
                f"{variables.sizes[variable] - 1}, not {float(states[variable, chain]):g}"
            )
        states = states.where(fixed < 0, fixed)
        for block in variables.permutations:
            if (states[block.variables].sort(dim=0).values.diff(dim=0) == 0).any():
                raise ValueError("a permutation takes each value once; move with energy.apply")
        return states

    def proposal(self, encoded: Tensor, logits: Tensor) -> ValueProposal:
        return ValueProposal(self, encoded, logits)

    def default_temperature(self) -> float:
        drops = self.drops(self.first_states(2, Run(0)))
        sizes = drops[(drops > NEVER) & (drops != 0)].abs()
        return TEMPERATURE_SHARE * (float(sizes.mean()) if len(sizes) else 1.0)

    def descend(self, states: Tensor, steps: int) -> Tensor:
        for _ in range(steps if self.variables else 0):
            drops = self.drops(states)
            steepest, rows = drops.max(dim=0, keepdim=True)
            if not (gains := steepest > 1e-5 * self.unit).any():
                break
            moves = torch.zeros_like(drops, dtype=torch.bool).scatter(0, rows, gains)
            states = self.apply(states, moves, torch.Generator(self.device))
        return states

    def measure(self, one_hot: Tensor, sample: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """H of each chain, and what each value would cost its variable if the others stayed.

        For a mean state these are exact but for the rows, which are taken at `sample` if given.
        """
        costs = self._own.expand_as(one_hot).clone()
        if len(self._quadratic.values):
            z = one_hot.new_zeros(self._column_count, one_hot.shape[2])
            z = z.index_add(0, self._columns, (one_hot * self._amounts).flatten(0, 1))
            fields = (self._quadratic @ z).index_select(0, self._columns)
            costs = costs + fields.view_as(one_hot) * self._amounts
        with without_autocast(self.device):
            for choices, matrix, table in self.pairs:
                place = choices.variables, slice(choices.values)
                x = one_hot[place]
                for left, right in (matrix, table), (matrix.T, table.T):
                    costs[place] += (left @ (right @ x).flatten(1)).view_as(x)
        energies = ((costs + self._own) * one_hot).sum(dim=(0, 1)) / 2 + self.model.constant
        if len(self._weights):
            penalties, by_value = self._measure_rows(one_hot if sample is None else sample)
            energies, costs = energies + penalties, costs + by_value
        return energies, costs

    def value_drops(self, one_hot: Tensor, costs: Tensor) -> Tensor:
        """Δ(i, c): how far H falls if i alone takes c, or in a permutation exchanges for it."""
        drops = (costs * one_hot).sum(dim=1, keepdim=True) - costs
        with without_autocast(self.device):
            for block in self.model.variables.permutations:
                place = block.variables, slice(block.count)
                x, alone = one_hot[place].permute(2, 0, 1), drops[place].permute(2, 0, 1)
                by_pair = alone @ x.mT
                by_pair = by_pair + by_pair.mT
                for choices, matrix, table in self.pairs:
                    if choices is block:  # the term between the two exchanged variables
                        by_pair = by_pair - (matrix + matrix.T) * (x @ (table + table.T) @ x.mT)
                drops[place] = (by_pair @ x).permute(1, 2, 0)
        return drops

    def _each_value(self) -> Tensor:
        return torch.arange(self.moves_per_variable + 1, device=self.device)[:, None]

    def _targets(self, states: Tensor) -> Tensor:
        """The value that each move leads to, of shape (variables, moves of each, chains)."""
        return (states.long()[:, None] + self._each_value()[1:]) % (self.moves_per_variable + 1)

    def _measure_rows(self, states: Tensor) -> tuple[Tensor, Tensor]:
        shares = (self._effects * states.index_select(0, self._variables)).sum(dim=1)
        activities = shares.new_zeros(len(self._weights), states.shape[2])
        activities = activities.index_add(0, self._rows, shares)
        penalties = _penalties(activities, self._lower, self._upper, self._weights)
        others = activities.index_select(0, self._rows) - shares
        by_value = _penalties(others[:, None] + self._effects, *self._at_entries)
        return penalties.sum(dim=0), torch.zeros_like(states).index_add(
            0, self._variables, by_value
        )

    def _lay_out_rows(self, flat: Flat, amounts: np.ndarray, price: float) -> None:
        """An entry is a variable in a row, with what each of its values adds to that row."""
        rows, variables = flat.rows, self.model.variables
        stored, count = rows.matrix.tocoo(), max(len(variables), 1)
        owners = variables.owners[stored.col]
        keys, entry = np.unique(stored.row.astype(np.int64) * count + owners, return_inverse=True)
        offsets = (stored.col - variables.starts[owners])[:, None]
        counts = ~variables.is_choice[owners, None] | (offsets == np.arange(amounts.shape[1]))
        effects = np.zeros((len(keys), amounts.shape[1]))
        np.add.at(effects, entry, stored.data[:, None] * amounts[owners] * counts)
        self._effects = self._tensor(effects)[..., None]
        self._rows, self._variables = map(self._tensor, np.divmod(keys, count))
        totals = over_rows(np.add, rows.matrix, np.abs(rows.matrix.data))
        means = np.where(totals > 0, totals / np.diff(rows.matrix.indptr).clip(1), 1)
        weights = np.where(np.isinf(rows.weights), price / means, rows.weights)
        by_row = [self._tensor(one)[:, None] for one in (rows.lower, rows.upper, weights)]
        self._lower, self._upper, self._weights = by_row
        self._at_entries = [one.index_select(0, self._rows)[:, None] for one in by_row]

    def _dense(self, term: Pairs, own: np.ndarray) -> DensePairs:
        choices, matrix, table = term.choices, term.matrix.toarray(), term.table.copy()
        own[choices.variables, : choices.values] += np.outer(matrix.diagonal(), table.diagonal())
        np.fill_diagonal(matrix, 0)
        if choices.distinct:
            np.fill_diagonal(table, 0)
        return DensePairs(choices, self._tensor(matrix), self._tensor(table))

    def _tensor(self, array: np.ndarray) -> Tensor:
        dtype = {"f": torch.float32, "b": torch.bool}.get(array.dtype.kind, torch.int64)
        return torch.tensor(array, dtype=dtype, device=self.device)


def _penalties(activities: Tensor, lower: Tensor, upper: Tensor, weights: Tensor) -> Tensor:
    return torch.maximum(lower - activities, activities - upper).clamp(min=0) * weights
