"""QUBOs as people write them, for scripts/benchmarks/qubos.py.

Each generator takes a random stream, a size and a `strength`: the penalty's weight, as a multiple
of the objective's largest term. It returns the QUBO, with its optimum where that can be had.
"""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import dimod
import networkx as nx
import numpy as np
from dimod import generators
from scipy.optimize import linear_sum_assignment

Rng = np.random.Generator


class Qubo(NamedTuple):
    """xᵀ·`matrix`·x + `offset`."""

    matrix: np.ndarray
    offset: float = 0.0
    #: The least value that keeps the constraints. Under a weak penalty, the true one is lower.
    optimum: float | None = None

    def value(self, x: np.ndarray) -> float:
        return float(x @ self.matrix @ x + self.offset)

    def penalised(self, weight: float, rows: np.ndarray, targets: Any) -> "Qubo":
        """With weight·|rows·x − targets|² added."""
        targets = np.broadcast_to(targets, len(rows)).astype(float)
        matrix = self.matrix + weight * (rows.T @ rows - 2 * np.diag(targets @ rows))
        return Qubo(matrix, self.offset + weight * targets @ targets, self.optimum)

    def shuffled(self, rng: Rng) -> "Qubo":
        order = rng.permutation(len(self.matrix))
        return self._replace(matrix=self.matrix[np.ix_(order, order)])


def assignment(rng: Rng, size: int, strength: float) -> Qubo:
    costs = rng.integers(1, 100, (size, size)).astype(float)
    plain = Qubo(np.diag(costs.ravel()), 0, costs[linear_sum_assignment(costs)].sum())
    return plain.penalised(100 * strength, _lines(size), 1)


def tour(rng: Rng, size: int, strength: float) -> Qubo:
    points = rng.random((size, 2))
    return _tour(np.rint(1000 * np.linalg.norm(points[:, None] - points, axis=2)), strength)


def one_way_tour(rng: Rng, size: int, strength: float) -> Qubo:
    return _tour(rng.random((size, size)) * (1 - np.eye(size)), strength)


def tour_from_depot(rng: Rng, size: int, strength: float) -> Qubo:
    """The first city's variables are left out."""
    matrix, offset, optimum = tour(rng, size, strength)
    kept = np.arange(size**2).reshape(size, size)[1:, 1:].ravel()
    linear = np.diag(matrix[0, kept] + matrix[kept, 0])
    return Qubo(matrix[np.ix_(kept, kept)] + linear, offset + matrix[0, 0], optimum)


def knapsack(rng: Rng, size: int, strength: float) -> Qubo:
    return _knapsack(rng.integers(10, 100, size), rng.integers(10, 100, size), strength)


def correlated_knapsack(rng: Rng, size: int, strength: float) -> Qubo:
    weights = rng.integers(10, 100, size)
    return _knapsack(weights, weights + 10 * rng.random(size), strength)


def portfolio(rng: Rng, size: int, strength: float) -> Qubo:
    """Pick an eighth of the assets. The optimum is known up to 48 of them."""
    count, factors = size // 8, rng.normal(0, 0.1, (size, 6))
    matrix = factors @ factors.T + np.diag(rng.uniform(-0.3, 0, size))
    optimum = None
    if size <= 48:
        picks = itertools.chain.from_iterable(itertools.combinations(range(size), count))
        picked = np.fromiter(picks, np.uint8).reshape(-1, count).T
        optimum = sum(matrix[one, other] for one in picked for other in picked).min()
    weight = strength * np.abs(matrix).max()
    return Qubo(matrix, 0, optimum).penalised(weight, np.ones((1, size)), count)


def pinned(rng: Rng, size: int, strength: float) -> Qubo:
    """A sparse random QUBO, with ten variables held by biases, five pairs tied, and a tied ring."""
    matrix = np.triu(rng.integers(-10, 11, (size, size)) * (rng.random((size, size)) < 24 / size))
    unit, ends = np.eye(size), np.array([range(10, 25), [*range(25, 30), *range(16, 25), 15]])
    held = Qubo(matrix.astype(float)).penalised(10 * strength, unit[:10], rng.integers(2, size=10))
    return held.penalised(10 * strength, unit[ends[0]] - unit[ends[1]], 0)


def choices(rng: Rng, size: int, strength: float) -> Qubo:
    """One of four values for each of `size` variables, with random costs between the values."""
    costs = rng.normal(size=(4 * size,) * 2) * (rng.random((4 * size,) * 2) < 4 / size)
    return Qubo(costs).penalised(4 * strength, np.kron(np.eye(size), np.ones(4)), 1)


def bisection(rng: Rng, size: int, strength: float) -> Qubo:
    graph = nx.gnm_random_graph(size, 3 * size, seed=_seed(rng))
    cut = nx.laplacian_matrix(graph).toarray().astype(float)
    return Qubo(cut).penalised(strength, np.ones((1, size)), size // 2)


def one_hot_knapsack(rng: Rng, size: int, strength: float) -> Qubo:
    """Lucas's form, with a bit for each load that the sack may have."""
    weights, values = rng.integers(1, 30, size), rng.integers(10, 100, size)
    capacity = int(weights.sum()) // 2
    loads = np.arange(1, capacity + 1)
    rows = np.array([np.append(weights, -loads), np.append(0 * weights, 0 * loads + 1)], float)
    costs = -np.diag(np.pad(values, (0, capacity))).astype(float)
    plain = Qubo(costs, 0, -_most_value(weights, values, capacity))
    return plain.penalised(strength * values.max(), rows, [0, 1])


def budget_portfolio(rng: Rng, size: int, strength: float) -> Qubo:
    """A count of assets, whose prices are to meet a budget."""
    prices = rng.integers(10, 100, (1, size))
    counted = portfolio(rng, size, strength)._replace(optimum=None)
    return counted.penalised(0.3 * strength, prices, prices.sum() // 8)


def shares(rng: Rng, size: int, strength: float) -> Qubo:
    """A portfolio whose shares have four bits each, and sum to 1."""
    factors, digits = rng.normal(0, 0.3, (size, 6)), np.kron(np.eye(size), 2.0 ** np.arange(4)) / 64
    risk = digits.T @ (factors @ factors.T + np.diag(rng.uniform(0.1, 0.5, size))) @ digits
    matrix = risk - np.diag(rng.uniform(0, 0.3, size) @ digits)
    return Qubo(matrix).penalised(64**2 * strength * np.abs(matrix).max(), digits.sum(0)[None], 1)


def number_partition(rng: Rng, size: int, strength: float) -> Qubo:
    numbers = rng.integers(1, 10**5, (1, size))
    optimum = strength * (numbers.sum() % 2) if size > 25 else None  # as good as certain
    return Qubo(np.zeros((size, size)), 0, optimum).penalised(strength, 2 * numbers, numbers.sum())


def vertex_cover(rng: Rng, size: int, strength: float) -> Qubo:
    graph = nx.gnm_random_graph(size, 5 * size, seed=_seed(rng))
    edges, costs = 20 * strength * np.triu(nx.to_numpy_array(graph)), rng.integers(1, 21, size)
    return Qubo(edges + np.diag(costs - edges.sum(axis=0) - edges.sum(axis=1)), edges.sum())


def independent_set(rng: Rng, size: int, strength: float) -> Qubo:
    graph = nx.gnm_random_graph(size, 10 * size, seed=_seed(rng))
    return Qubo(
        20 * strength * np.triu(nx.to_numpy_array(graph)) - np.diag(rng.integers(1, 21, size))
    )


def four_parts(rng: Rng, size: int, strength: float) -> Qubo:
    graph = nx.gnm_random_graph(size, 3 * size, seed=_seed(rng))
    cut = Qubo(np.kron(nx.laplacian_matrix(graph).toarray() / 2, np.eye(4)))
    cut = cut.penalised(3 * strength, np.kron(np.eye(size), np.ones(4)), 1)
    return cut.penalised(strength, np.tile(np.eye(4), size), size // 4)


def _cubic(rng: Rng, size: int, strength: float) -> Qubo:
    """Random terms of three bits, which `make_quadratic` reduces with a bit for each product."""
    terms = {
        tuple(rng.choice(size, 3, replace=False).tolist()): rng.normal() for _ in range(4 * size)
    }
    return _from_bqm(dimod.make_quadratic(terms, 3 * strength, "BINARY"))


def _combinations(rng: Rng, size: int, strength: float) -> Qubo:
    model = generators.combinations(size, size // 4, strength=strength, vartype="SPIN")
    return _from_bqm(model + generators.uniform(size, "SPIN", low=-1, seed=_seed(rng)))


def _coloring(rng: Rng, size: int, strength: float) -> Qubo:
    graph = nx.gnm_random_graph(size, 6 * size, seed=_seed(rng))
    clashes = np.kron(np.triu(nx.to_numpy_array(graph)), np.eye(4))
    return Qubo(clashes).penalised(strength, np.kron(np.eye(size), np.ones(4)), 1)


def _factoring(rng: Rng, size: int, strength: float) -> Qubo:
    model = generators.multiplication_circuit(size)
    product = int((rng.integers(2 ** (size - 1), 2**size, 2) | 1).prod())
    model.fix_variables({f"p{bit}": product >> bit & 1 for bit in range(2 * size)})
    return _from_bqm(model)._replace(optimum=0.0)


def _quadratic_knapsack(rng: Rng, size: int) -> dimod.CQM:
    values, weights = rng.integers(1, 50, (2, size))
    profits = np.triu(rng.integers(1, 20, (size, size)) * (rng.random((size, size)) < 0.3), 1)
    return generators.quadratic_knapsack(values, weights, profits + profits.T, weights.sum() // 3)


def _quadratic_assignment(rng: Rng, size: int) -> dimod.CQM:
    distances, flows = np.triu(rng.integers(10, size=(2, size, size)), 1)
    return generators.quadratic_assignment(distances + distances.T, flows + flows.T)


def _program(costs: np.ndarray, *blocks: tuple[np.ndarray, str, Any]) -> dimod.CQM:
    model = dimod.CQM()
    model.add_variables("BINARY", len(costs))
    model.set_objective(enumerate(costs.tolist()))
    for rows, sense, bounds in blocks:
        for row, bound in zip(rows, np.broadcast_to(bounds, len(rows)), strict=True):
            terms = [(int(column), float(row[column])) for column in row.nonzero()[0]]
            model.add_constraint(terms, sense, float(bound))
    return model


def _five_limits(rng: Rng, size: int) -> dimod.CQM:
    weights = rng.integers(1, 100, (5, size))
    values = weights.sum(axis=0) // 5 + rng.integers(50, size=size)
    return _program(-values, (weights, "<=", weights.sum(axis=1) // 4))


def _exact_budget(rng: Rng, size: int) -> dimod.CQM:
    values, prices = rng.integers(10, 100, (2, size))
    return _program(-values, (prices[None], "==", prices.sum() // 3))


def _set_cover(rng: Rng, size: int) -> dimod.CQM:
    covers = rng.random((size // 2, size)).argsort() < 6
    return _program(rng.integers(1, 20, size), (covers, ">=", 1))


def _jobs(rng: Rng, size: int) -> dimod.CQM:
    """Each job goes to one of five machines, whose time is limited."""
    costs, hours = rng.integers(10, 50, 5 * size), rng.integers(5, 25, 5 * size)
    loads, once = np.tile(np.eye(5), size) * hours, np.kron(np.eye(size), np.ones(5))
    return _program(costs, (once, "==", 1), (loads, "<=", loads.sum(axis=1) * 0.16 // 1))


def _set_partition(rng: Rng, size: int) -> dimod.CQM:
    """Random sets of three, among which lie some whole partitions."""
    rows = size // 15 * 3
    sets = [rng.permutation(rows).reshape(-1, 3) for _ in range(size * 3 // rows)]
    covers = np.eye(rows)[np.vstack(sets)].sum(axis=1).T
    return _program(rng.integers(10, 100, covers.shape[1]), (covers, "==", 1))


def _facilities(rng: Rng, size: int) -> dimod.CQM:
    """Each customer is served by one of ten sites, which must be open."""
    sites, customers = rng.random((10, 2)), rng.random((size, 1, 2))
    costs = np.rint(100 * np.linalg.norm(customers - sites, axis=2))
    once = np.pad(np.kron(np.eye(size), np.ones(10)), ((0, 0), (0, 10)))
    is_open = np.hstack([np.eye(10 * size), -np.tile(np.eye(10), (size, 1))])
    return _program(
        np.append(costs, rng.integers(50, 150, 10)), (once, "==", 1), (is_open, "<=", 0)
    )


def _shifts(rng: Rng, size: int) -> dimod.CQM:
    """On each of 14 days half of the staff work, and each of them on 7 days."""
    days, staff = np.tile(np.eye(14), size), np.kron(np.eye(size), np.ones(14))
    return _program(rng.integers(1, 50, 14 * size), (days, "==", size // 2), (staff, "==", 7))


def _equations(rng: Rng, size: int) -> dimod.CQM:
    rows = rng.integers(1, 10, (3, size))
    return _program(-rng.integers(10, 100, size), (rows, "==", rows @ (rng.random(size) < 0.4)))


def _integers(rng: Rng, size: int) -> dimod.CQM:
    """Whole numbers up to 10, under three limits."""
    model, rows = dimod.CQM(), rng.integers(1, 30, (3, size))
    model.add_variables("INTEGER", size, upper_bound=10)
    model.set_objective(enumerate((-rows.sum(axis=0) - rng.integers(20, size=size)).tolist()))
    for row in rows:
        model.add_constraint(enumerate(row.tolist()), "<=", 3 * int(row.sum()))
    return model


def _converted(build: Callable[[Rng, int], dimod.CQM]) -> Callable[[Rng, int, float], Qubo]:
    """Through `cqm_to_bqm`, whose own choice of weight is a strength of 10."""

    def generate(rng: Rng, size: int, strength: float) -> Qubo:
        model = build(rng, size)
        terms = [*model.objective.linear.values(), *model.objective.quadratic.values()]
        bqm = dimod.cqm_to_bqm(model, strength * np.abs(terms).max())[0]
        return _from_bqm(bqm)._replace(optimum=_linear_optimum(model))

    return generate


GENERATORS: dict[str, Callable[[Rng, int, float], Qubo]] = {
    "assignment": assignment,
    "tour": tour,
    "one-way-tour": one_way_tour,
    "tour-from-depot": tour_from_depot,
    "knapsack": knapsack,
    "correlated-knapsack": correlated_knapsack,
    "portfolio": portfolio,
    "pinned": pinned,
    "choices": choices,
    "bisection": bisection,
    "coloring": _coloring,
    "one-hot-knapsack": one_hot_knapsack,
    "budget-portfolio": budget_portfolio,
    "shares": shares,
    "number-partition": number_partition,
    "vertex-cover": vertex_cover,
    "independent-set": independent_set,
    "four-parts": four_parts,
    "dimod-cubic": _cubic,
    "set-partition": _converted(_set_partition),
    "facilities": _converted(_facilities),
    "shifts": _converted(_shifts),
    "equations": _converted(_equations),
    "integers": _converted(_integers),
    "dimod-combinations": _combinations,
    "dimod-factoring": _factoring,
    "dimod-knapsack": _converted(lambda rng, n: generators.random_knapsack(n, seed=_seed(rng))),
    "dimod-multi-knapsack": _converted(
        lambda rng, n: generators.random_multi_knapsack(n, 4, seed=_seed(rng))
    ),
    "dimod-bin-packing": _converted(
        lambda rng, n: generators.bin_packing(rng.integers(10, 50, n), 100)
    ),
    "five-limits": _converted(_five_limits),
    "exact-budget": _converted(_exact_budget),
    "set-cover": _converted(_set_cover),
    "jobs": _converted(_jobs),
    "dimod-quadratic-knapsack": _converted(_quadratic_knapsack),
    "dimod-quadratic-assignment": _converted(_quadratic_assignment),
}


def _lines(size: int) -> np.ndarray:
    """The rows and the columns of a square of variables."""
    return np.vstack([np.kron(np.eye(size), np.ones(size)), np.kron(np.ones(size), np.eye(size))])


def _tour(distances: np.ndarray, strength: float) -> Qubo:
    from ortools.sat.python import cp_model

    size, model = len(distances), cp_model.CpModel()
    legs = {leg: model.new_bool_var("") for leg in itertools.permutations(range(size), 2)}
    model.add_circuit([(*leg, taken) for leg, taken in legs.items()])
    model.minimize(sum(distances[leg] * taken for leg, taken in legs.items()))
    plain = Qubo(np.kron(distances, np.roll(np.eye(size), 1, axis=1)), 0, _proven(model))
    return plain.penalised(strength * distances.max(), _lines(size), 1)


def _knapsack(weights: np.ndarray, values: np.ndarray, strength: float) -> Qubo:
    capacity = int(weights.sum()) // 2
    most = _most_value(weights, values, capacity)
    powers = 2 ** np.arange(capacity.bit_length() - 1)
    row = np.concatenate([weights, powers, [capacity - powers.sum()]]).astype(float)
    plain = Qubo(-np.diag(np.pad(values, (0, len(powers) + 1))).astype(float), 0, -most)
    return plain.penalised(strength * values.max(), row[None], capacity)


def _most_value(weights: np.ndarray, values: np.ndarray, capacity: int) -> float:
    most = np.zeros(capacity + 1)
    for weight, value in zip(weights, values, strict=True):
        most[weight:] = np.maximum(most[weight:], most[:-weight] + value)
    return most[-1]


def _from_bqm(model: dimod.BQM) -> Qubo:
    binary = model.change_vartype("BINARY", inplace=False)
    linear, (rows, columns, values), offset = binary.to_numpy_vectors(list(binary.variables))
    matrix = np.diag(linear)
    matrix[rows, columns] = values
    return Qubo(matrix, float(offset))


def _linear_optimum(cqm: dimod.CQM) -> float | None:
    from ortools.sat.python import cp_model

    if not cqm.objective.is_linear():
        return None
    model = cp_model.CpModel()
    numbers = {name: model.new_int_var(0, int(cqm.upper_bound(name)), "") for name in cqm.variables}

    def total(terms: Any) -> Any:
        return int(terms.offset) + sum(int(c) * numbers[name] for name, c in terms.linear.items())

    for row in cqm.constraints.values():
        over = total(row.lhs) - int(row.rhs)
        model.add({"<=": over <= 0, ">=": over >= 0, "==": over == 0}[row.sense.value])
    model.minimize(total(cqm.objective))
    return _proven(model)


def _proven(model: Any) -> float | None:
    from ortools.sat.python import cp_model

    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = 10, 1
    solver.parameters.linearization_level = 2
    return solver.objective_value if solver.solve(model) == cp_model.OPTIMAL else None


def _seed(rng: Rng) -> int:
    return int(rng.integers(2**31))
