"""For any small weighted graph the answer is valid, and labels and their order change nothing."""

import itertools
import math

import networkx as nx
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import rlnn
from rlnn.problems import PROBLEMS

SEEDED = settings(max_examples=25, derandomize=True, deadline=None, database=None)
ANY_SCALE = st.builds(lambda x, power: x * 10.0**power, st.integers(-3, 9), st.integers(-30, 30))


@st.composite
def graphs(draw, weights):
    graph = nx.Graph()
    graph.add_nodes_from(
        (node, {"weight": draw(weights)}) for node in range(draw(st.integers(0, 7)))
    )
    for ends in itertools.combinations(graph, 2):
        if draw(st.booleans()):
            graph.add_edge(*ends, weight=draw(weights))
    return graph


def value(problem, graph, chosen):
    """The objective by its definition, or None if the nodes are not a valid solution."""
    nodes = [graph.nodes[node].get("weight", 1) for node in chosen]
    by_ends = [[], [], []]
    for u, v, weight in graph.edges(data="weight"):
        by_ends[(u in chosen) + (v in chosen)].append(weight)
    outside, cut, inside = by_ends
    valid, terms = {
        "mis": (not inside, nodes),
        "clique": (len(inside) == math.comb(len(chosen), 2), nodes),
        "vertex-cover": (not outside, nodes),
        "maxcut": (True, cut),
        "qubo": (True, nodes + inside),
    }[problem]
    return math.fsum(terms) if valid else None


@pytest.mark.parametrize("problem", PROBLEMS)
@pytest.mark.parametrize(
    "search",
    [
        {"time_limit": 0.005},
        {"steps": 5, "flips": 20},
        {"steps": 5, "flips": 20, "engine": "torch"},
    ],
    ids=["automatic", "compiled", "torch"],
)
@SEEDED
@given(graph=graphs(ANY_SCALE))
@example(graph=nx.empty_graph(0))
def test_the_answer_is_valid_and_its_objective_exact(problem, search, graph):
    result = rlnn.solve(graph, problem, seed=0, **search)
    assert result.objective == value(problem, graph, set(result.solution))


@pytest.mark.parametrize("problem", PROBLEMS)
@SEEDED
@given(graph=graphs(st.integers(-3, 9)), data=st.data())
def test_relabelling_changes_no_optimum(problem, graph, data):
    subsets = (itertools.combinations(graph, size) for size in range(len(graph) + 1))
    values = {value(problem, graph, set(nodes)) for nodes in itertools.chain(*subsets)} - {None}
    optimum = max(values) if PROBLEMS[problem].maximize else min(values)

    shuffled = nx.Graph()
    shuffled.add_nodes_from(data.draw(st.permutations(list(graph.nodes(data=True)))))
    shuffled.add_edges_from(graph.edges(data=True))
    for version in graph, nx.relabel_nodes(shuffled, lambda node: ("node", str(-node))):
        result = rlnn.solve(version, problem, chains=200, steps=10, seed=0)
        assert result.objective == optimum == value(problem, version, set(result.solution))
