"""A `Model` as tensors on one device, with its hard constraints priced.

A state has the shape (variables, values, chains), and holds a single 1 for each variable. One that
holds probabilities stands for its mean. Variables with fewer values than others are padded.
"""

from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from rlnn.base.errors import InputError
from rlnn.energies.constrained.flat import Flat
from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Pairs
from rlnn.energies.constrained.variables import Choices
from rlnn.energies.packed.rows import over_rows
from rlnn.energies.tensors.matrix import PackedMatrix

#: The most numbers that the tables of one chain may hold.
MAX_ENTRIES = 100_000_000


class DensePairs(NamedTuple):
    """A `Pairs` term without what a variable pays itself."""

    choices: Choices
    matrix: Tensor
    table: Tensor


class TorchModel:
    """A broken constraint costs `penalty` times the largest cost, or a mean column's products."""

    def __init__(self, model: Model, penalty: float, device: torch.device | str = "cpu") -> None:
        self.model, self.device, variables = model, torch.device(device), model.variables
        pairs = [term for term in model.terms if isinstance(term, Pairs)]
        flat = Flat.of(variables, [t for t in model.terms if t not in pairs], model.constant)
        width = int(variables.sizes.max(initial=1))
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
        #: The size of a typical term.
        self.unit = float(terms[terms > 0].mean()) if terms.any() else 1.0
        coupled = np.abs(entries.data).sum() / max(variables.columns, 1)
        self._lay_out_rows(flat, amounts, penalty * (max(terms.max(initial=0), coupled) or 1.0))

    @property
    def shape(self) -> tuple[int, int]:
        return self.allowed.shape[0], self.allowed.shape[1]

    def one_hot(self, values: Tensor) -> Tensor:
        """From values of shape (variables, chains)."""
        places = torch.arange(self.shape[1], device=self.device)[:, None]
        return (values[:, None] == places).float()

    def random_states(self, chains: int, rng: np.random.Generator) -> Tensor:
        drawn = [self.model.variables.random_state(rng) for _ in range(chains)]
        return self.one_hot(self._tensor(np.stack(drawn, axis=1)))

    def measure(self, states: Tensor, sample: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """H of each chain, and what each value would cost its variable if the others stayed.

        For a mean state these are exact but for the rows, which are taken at `sample` if given.
        """
        costs = self._own.expand_as(states).clone()
        if len(self._quadratic.values):
            z = states.new_zeros(self._column_count, states.shape[2])
            z = z.index_add(0, self._columns, (states * self._amounts).flatten(0, 1))
            fields = (self._quadratic @ z).index_select(0, self._columns)
            costs = costs + fields.view_as(states) * self._amounts
        for choices, matrix, table in self.pairs:
            place = choices.variables, slice(choices.values)
            for left, right in (matrix, table), (matrix.T, table.T):
                costs[place] += (left @ (right @ states[place]).flatten(1)).view_as(states[place])
        energies = ((costs + self._own) * states).sum(dim=(0, 1)) / 2 + self.model.constant
        if len(self._weights):
            fines, by_value = self._measure_rows(states if sample is None else sample)
            energies, costs = energies + fines, costs + by_value
        return energies, costs

    def drops(self, states: Tensor, costs: Tensor) -> Tensor:
        """Δ(i, c): how far H falls if i alone takes c, or in a permutation exchanges for it."""
        drops = (costs * states).sum(dim=1, keepdim=True) - costs
        for block in self.model.variables.permutations:
            place = block.variables, slice(block.count)
            x, alone = states[place].permute(2, 0, 1), drops[place].permute(2, 0, 1)
            by_pair = alone @ x.mT
            by_pair = by_pair + by_pair.mT
            for choices, matrix, table in self.pairs:
                if choices is block:  # what the two pay each other
                    by_pair = by_pair - (matrix + matrix.T) * (x @ (table + table.T) @ x.mT)
            drops[place] = (by_pair @ x).permute(1, 2, 0)
        return drops

    def _measure_rows(self, states: Tensor) -> tuple[Tensor, Tensor]:
        shares = (self._effects * states.index_select(0, self._variables)).sum(dim=1)
        activities = shares.new_zeros(len(self._weights), states.shape[2])
        activities = activities.index_add(0, self._rows, shares)
        fines = _fines(activities, self._lower, self._upper, self._weights)
        others = activities.index_select(0, self._rows) - shares
        by_value = _fines(others[:, None] + self._effects, *self._at_entries)
        return fines.sum(dim=0), torch.zeros_like(states).index_add(0, self._variables, by_value)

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


def _fines(activities: Tensor, lower: Tensor, upper: Tensor, weights: Tensor) -> Tensor:
    return torch.maximum(lower - activities, activities - upper).clamp(min=0) * weights
