"""Other solvers for `constraints.py`. Each goes from a problem and seconds to a state.

They run in a process of their own, as OR-Tools and highspy cannot share one. Building a peer's
model is not counted.
"""

import time

import networkx as nx
import numpy as np
from scipy import optimize, sparse


def as_linear(problem):
    """Costs, rows and upper bounds, with one more bit for each soft clause."""
    flat = problem.model.flat
    rows, soft = flat.rows, np.flatnonzero(np.isfinite(flat.rows.weights))
    excuses = sparse.eye_array(len(rows.lower), format="csc")[:, soft]
    matrix = sparse.hstack([rows.matrix, excuses], "csr")
    tops = np.append(flat.tops, np.ones(len(soft), int))
    return np.append(flat.linear, rows.weights[soft]), matrix, rows.lower, rows.upper, tops


def highs(problem, seconds):
    costs, matrix, lower, upper, tops = as_linear(problem)
    rows = matrix, lower, upper
    options = {"time_limit": seconds, "mip_rel_gap": 0}
    x = optimize.milp(costs, integrality=1, bounds=(0, tops), constraints=rows, options=options).x
    return None if x is None else x[: problem.graph.nodes].round()


def cp_sat(problem, seconds):
    from ortools.sat.python import cp_model

    costs, matrix, lower, upper, tops = as_linear(problem)
    model, solver = cp_model.CpModel(), cp_model.CpSolver()
    x = [model.new_int_var(0, int(top), "") for top in tops]
    bounds = np.clip([lower, upper], -1e18, 1e18).astype(np.int64).T.tolist()
    for row, (low, high) in enumerate(bounds):
        entries = slice(*matrix.indptr[row : row + 2])
        terms = [x[column] for column in matrix.indices[entries]], matrix.data[entries].astype(int)
        model.add_linear_constraint(cp_model.LinearExpr.weighted_sum(*terms), low, high)
    model.minimize(cp_model.LinearExpr.weighted_sum(x, costs.astype(int).tolist()))
    solver.parameters.max_time_in_seconds, solver.parameters.num_workers = seconds, 2
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    return np.array([solver.value(one) for one in x[: problem.graph.nodes]])


def restarted(attempt, problem, seconds):
    ends, best, seed = time.perf_counter() + seconds, None, 0
    while time.perf_counter() < ends:
        state, seed = attempt(seed), seed + 1
        if best is None or problem.model.rank(state) < problem.model.rank(best):
            best = state
    return best


def metis(problem, seconds):
    """METIS allows a little imbalance, which moving the cheapest nodes then removes."""
    import pymetis

    matrix = problem.graph.adjacency
    adjacency = pymetis.CSRAdjacency(matrix.indptr, matrix.indices)

    def attempt(seed):
        options = pymetis.Options(seed=seed, ufactor=1)
        sides = np.array(pymetis.part_graph(2, adjacency, options=options)[1], np.int32)
        while (sizes := np.bincount(sides, minlength=2)).max() > (len(sides) + 1) // 2:
            is_large = sides == sizes.argmax()
            sides[np.where(is_large, matrix @ (2 * is_large - 1), np.inf).argmin()] ^= 1
        return sides

    return restarted(attempt, problem, seconds)


def faq(problem, seconds):
    def attempt(seed):
        options = {"P0": "randomized", "rng": np.random.default_rng(seed)}
        matrices = problem.graph.flows, problem.graph.distances
        return optimize.quadratic_assignment(*matrices, options=options).col_ind

    return restarted(attempt, problem, seconds)


def tabucol(problem, seconds):
    """GCol's, from DSATUR. It has no clock, so its steps grow while they fit the time."""
    import gcol

    graph = nx.from_scipy_sparse_array(problem.graph.adjacency)
    steps, spent = 100, 0.0
    while spent < seconds / 3:
        started = time.perf_counter()
        colors = gcol.node_coloring(graph, opt_alg=2, it_limit=steps)
        spent, steps = time.perf_counter() - started, 3 * steps
        if steps > 10**8:  # it met its bound
            break
    return np.array([colors[node] for node in graph])


EXACT = {"CP-SAT": cp_sat, "HiGHS": highs}
PEERS = {"coloring": {"TabuCol": tabucol}, "partition": {"METIS": metis}, "qap": {"FAQ": faq}}
