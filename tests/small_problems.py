"""Small random inputs for each constrained problem, each with a judge that is written by hand.

A judge takes the values in the order of the labels, and gives the objective, or None if they are
infeasible.
"""

import itertools
from typing import Any, NamedTuple

import networkx as nx
import numpy as np


class Case(NamedTuple):
    problem: str
    source: Any
    keywords: dict
    values: list
    judge: Any
    maximize: bool = False

    def optimum(self):
        judged = map(self.judge, itertools.product(*self.values))
        feasible = [value for value in judged if value is not None]
        return (max if self.maximize else min)(feasible, default=None)

    def judged(self, result):
        if result.assignment is not None:
            return self.judge(list(result.assignment.values()))
        first = int(self.problem == "maxsat")
        return self.judge([int(i + first in result.solution) for i in range(len(self.values))])


def _graph(rng, nodes, share=0.5):
    return nx.gnp_random_graph(nodes, share, int(rng.integers(10**6)))


def conflicts(rng):
    graph = _graph(rng, 7, 0.8)
    judge = lambda x: sum(x[u] == x[v] for u, v in graph.edges)  # noqa: E731
    return Case("coloring", graph, {"colors": 3}, [range(3)] * 7, judge)


def fewest_colors(rng):
    graph = _graph(rng, 6)

    def judge(x):
        return len(set(x)) if all(x[u] != x[v] for u, v in graph.edges) else None

    return Case("coloring", graph, {}, [range(node + 1) for node in range(6)], judge)


def partition(rng):
    graph, parts = _graph(rng, 8), int(rng.integers(2, 4))
    imbalance = float(rng.choice([0, 0.4]))
    for *_, attributes in graph.edges(data=True):
        attributes["weight"] = int(rng.integers(-1, 6))

    def judge(x):
        if np.bincount(x).max() <= (1 + imbalance) * -(-8 // parts):
            return sum(weight for u, v, weight in graph.edges(data="weight") if x[u] != x[v])

    keywords = {"parts": parts, "imbalance": imbalance}
    return Case("partition", graph, keywords, [range(parts)] * 8, judge)


def qap(rng):
    a, b = rng.integers(-3, 10, (2, 5, 5))
    a = a + a.T if rng.random() < 0.5 else a

    def judge(p):
        return (a * b[np.ix_(p, p)]).sum() if len(set(p)) == 5 else None

    return Case("qap", (a.tolist(), b), {}, [range(5)] * 5, judge)


def maxsat(rng):
    def clauses(count, shortest):
        lengths = rng.integers(shortest, 4, count)
        return [(rng.integers(1, 9, n) * rng.choice([-1, 1], n)).tolist() for n in lengths]

    soft, hard, weights = clauses(30, 0), clauses(6, 2), rng.integers(0, 9, 30)

    def judge(x):
        holds = lambda clause: any(x[abs(one) - 1] == (one > 0) for one in clause)  # noqa: E731
        if all(map(holds, hard)):
            return sum(w for clause, w in zip(soft, weights, strict=True) if not holds(clause))

    formula = {"soft": soft, "hard": hard, "weights": weights, "variables": 8}
    return Case("maxsat", formula, {}, [range(2)] * 8, judge)


def set_cover(rng):
    sets, costs = [set(rng.integers(9, size=3).tolist()) for _ in range(9)], rng.integers(-1, 9, 9)

    def judge(x):
        covered = set().union(*itertools.compress(sets, x))
        return costs @ x if covered == set().union(*sets) else None

    return Case("set-cover", {"sets": sets, "costs": costs}, {}, [range(2)] * 9, judge)


def dominating_set(rng):
    graph = _graph(rng, 9, 0.25)

    def judge(x):
        return sum(x) if nx.is_dominating_set(graph, itertools.compress(graph, x)) else None

    return Case("dominating-set", graph, {}, [range(2)] * 9, judge)


def program(rng):
    bounds, maximize = [(0, 1)] * 5 + [(-2, 2), (1, 4)], bool(rng.integers(2))
    c, q = rng.integers(-9, 10, 7), rng.integers(-2, 3, (7, 7)) * rng.integers(2)
    planted = np.array([0, 1, 0, *(rng.integers(low, high + 1) for low, high in bounds[3:])])
    less = rng.integers(-4, 6, (3, 7)) * rng.choice([1, 1, 1, 50], (3, 7))
    equal = np.array([[1, 1, 1, 0, 0, 0, 0], rng.integers(-1, 2, 7)])
    limits, sums = less @ planted + rng.integers(6, size=3), equal @ planted

    def judge(x):
        if (less @ x <= limits).all() and (equal @ x == sums).all():
            return c @ x + x @ q @ x + 3

    rows = {"A_ub": less, "b_ub": limits, "A_eq": equal, "b_eq": sums}
    source = {"c": c, "Q": q, "constant": 3, "bounds": bounds, "maximize": maximize} | rows
    values = [range(low, high + 1) for low, high in bounds]
    return Case("program", source, {}, values, judge, maximize)


KINDS = conflicts, fewest_colors, partition, qap, maxsat, set_cover, dominating_set, program
