import itertools
import json

import dimod
import networkx as nx
import numpy as np
import pytest
from small_problems import KINDS

import rlnn
from rlnn.cli import main
from rlnn.solving.fixed import parse_fixed

BINARY = "mis", "clique", "vertex-cover", "maxcut", "qubo"


def objectives(problem, graph, x):
    a = graph.adjacency.toarray()
    if problem == "maxcut":
        return ((x @ a) * ~x).sum(axis=-1)
    return x @ graph.node_weights + (problem == "qubo") * ((x @ a) * x).sum(axis=-1) / 2


def values_of(result, labels):
    return result.assignment or {label: int(label in result.solution) for label in labels}


@pytest.mark.parametrize("weights", ["unit", "real"])
@pytest.mark.parametrize("problem", BINARY)
def test_the_answer_is_the_best_that_keeps_the_values(
    problem, weights, random_graph, all_states, is_valid
):
    for seed in range(12):
        graph, rng, x = (
            random_graph(9, 0.4, weights, seed),
            np.random.default_rng(seed),
            all_states(9),
        )
        fixed = {int(node): int(rng.integers(2)) for node in rng.permutation(9)[: seed % 10]}
        x = x[is_valid(problem, graph, x) & (x[:, list(fixed)] == list(fixed.values())).all(axis=1)]
        if not len(x):
            with pytest.raises(rlnn.InputError, match="contradict each other"):
                rlnn.solve(graph, problem, fixed=fixed)
            continue
        result = rlnn.solve(graph, problem, fixed=fixed)
        best = (min if problem in ("qubo", "vertex-cover") else max)(objectives(problem, graph, x))
        assert result.objective == pytest.approx(best)
        assert (x == np.isin(range(9), result.solution)).all(axis=1).any()
        assert (result.nodes, result.edges) == (9, graph.edges)


@pytest.mark.parametrize(
    "method",
    [{"work": 0.02}, {"steps": 20}, {"steps": 3, "engine": "torch"}, {"steps": 0, "initial": [0]}],
    ids=str,
)
@pytest.mark.parametrize("problem", BINARY)
def test_every_method_keeps_them(problem, method, random_graph, is_valid):
    graph = random_graph(120, 0.6 if problem == "clique" else 0.1, "whole")
    fixed = {0: 0, 1: 0, 2: 1} if problem != "vertex-cover" else {0: 1, 1: 1, 2: 0}
    result = rlnn.solve(graph, problem, fixed=fixed, seed=0, **method)
    chosen = np.isin(range(120), result.solution)
    assert chosen[:3].tolist() == list(fixed.values())
    assert is_valid(problem, graph, chosen)
    assert result.objective == pytest.approx(objectives(problem, graph, chosen))


def test_a_network_keeps_them():
    graph = nx.cycle_graph(30)
    result = rlnn.solve(graph, "mis", checkpoint="mis-rb-small", steps=20, fixed={0: 1, 3: 1, 9: 0})
    assert {0, 3} <= set(result.solution)
    assert 9 not in result.solution
    assert not graph.subgraph(result.solution).edges


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_keeps_them(kind):
    for seed in range(4):
        case = kind(rng := np.random.default_rng(seed))
        free = rlnn.solve(case.source, case.problem, **case.keywords)
        first = int(case.problem == "maxsat")
        labels = list(free.assignment or range(first, first + len(case.values)))
        ranges = [range(6)] * 6 if kind.__name__ == "fewest_colors" else list(case.values)
        places = rng.permutation(len(labels))[:2]
        for place in places:
            ranges[place] = [int(rng.choice(ranges[place]))]
        fixed = {labels[place]: ranges[place][0] for place in places}
        best = case._replace(values=ranges).optimum()
        try:
            result = rlnn.solve(case.source, case.problem, fixed=fixed, **case.keywords)
        except rlnn.InputError:
            assert best is None
            continue
        assert result.feasible == (best is not None)
        assert fixed.items() <= values_of(result, labels).items()
        assert best is None or result.objective == case.judged(result) == best


@pytest.mark.parametrize("method", [{"work": 0.05}, {"steps": 30}])
def test_fixed_colours_keep_their_numbers_and_cost_no_others(method):
    graph, fixed = nx.cycle_graph(40), {0: 7, 1: 30, 6: 30}
    result = rlnn.solve(graph, "coloring", fixed=fixed, seed=0, **method)
    assert (result.objective, result.feasible) == (3, True)
    assert set(result.assignment.values()) == {0, 7, 30}
    assert fixed.items() <= result.assignment.items()


def test_a_function_keeps_them():
    result = rlnn.minimize(
        lambda x: x[:, :5].sum(1) - x[:, 5:].sum(1), 8, steps=20, fixed={0: 1, 7: 0}
    )
    assert (result.solution, result.objective) == ([0, 5, 6], -1)


def test_spins_are_fixed_as_spins():
    model = dimod.BQM({"a": -1, "b": 1}, {("a", "c"): 1}, 2, "SPIN")
    result = rlnn.solve(model, "qubo", fixed={"a": -1, "b": 1})
    assert (sorted(result.solution), result.objective) == (["b", "c"], 3)


class OwnSet(rlnn.Problem):
    def build_energy(self):
        return rlnn.Energy(-np.ones(self.graph.nodes), self.graph.on_arcs(2))

    def objective(self, state):
        return state.sum()

    def repair(self, state):
        taken = np.zeros_like(state)
        for node in [*np.flatnonzero(state), *range(len(state))]:
            taken[node] |= not (self.graph.adjacency @ taken)[node]
        return taken


def test_a_repair_of_ones_own_neither_adds_a_node_nor_hides_a_contradiction():
    assert rlnn.solve(nx.path_graph(3), OwnSet, fixed={0: 1, 2: 0}).solution == [0]
    with pytest.raises(rlnn.InputError, match="repair of OwnSet does not keep the fixed values"):
        rlnn.solve(nx.path_graph(3), OwnSet, fixed={0: 1, 1: 1})


PATH = nx.path_graph("abcd")


@pytest.mark.parametrize(
    ("source", "problem", "fixed", "message"),
    [
        (PATH, "mis", {"z": 1}, "fixed names the node 'z'"),
        (PATH, "mis", ["a"], "must be a dict"),
        (PATH, "mis", {"a": "yes"}, "must be numbers"),
        *((PATH, "qubo", {"a": value}, "cannot take") for value in (2, -1, 0.5, np.nan)),
        (nx.path_graph(3), "mis", {1: 1, "1": 0}, "two values"),
        (PATH, "mis", {"b": 1, "c": True}, "'b' and 'c' contradict each other"),
        (PATH, "vertex-cover", {"b": 0, "c": 0}, "'b' and 'c' contradict each other"),
        (PATH, "clique", {"a": 1, "c": 1}, "'a' and 'c' contradict each other"),
        (PATH, "coloring", {"a": 2, "b": 2}, "'a', 'b' contradict each other"),
        (PATH, "partition", {"a": 2}, "cannot take"),
        (PATH, "partition", dict.fromkeys("abc", 1), "contradict the capacity of 1"),
        (PATH, "dominating-set", {"a": 0, "b": 0}, "'a', 'b' contradict the cover"),
        ((np.eye(3), np.eye(3)), "qap", {1: 0, 2: 0}, "takes each value once"),
        ({"hard": [[1, -2]], "soft": [[1]]}, "maxsat", {1: 0, 2: 1}, "1, 2 contradict clause 2"),
    ],
)
def test_bad_values_get_one_clear_error(source, problem, fixed, message):
    with pytest.raises(rlnn.InputError, match=message):
        rlnn.solve(source, problem, fixed=fixed)


@pytest.mark.parametrize(
    "text", ['{"a b": 1, "c": -1}', "a b 1\n\nc -1\n", "node,value\na b,1\nc,-1", "a b=1\nc = -1"]
)
def test_the_flag_takes_a_file(text, tmp_path):
    (tmp_path / "x=y").write_text(text)
    assert parse_fixed([str(tmp_path / "x=y"), "d=0"]) == {"a b": 1, "c": -1, "d": 0}


def test_the_flag_takes_pairs_whose_labels_hold_commas():
    assert parse_fixed(["(0, 1)=1, x=y=0 z=2.5"]) == {"(0, 1)": 1, "x=y": 0, "z": 2.5}
    for arguments in ["a=1,a=0"], ["a=1", "a=0"], ["a=one"], ["a=0.5.1"], [""]:
        with pytest.raises(rlnn.InputError, match="fixed"):
            parse_fixed(arguments)


def test_a_file_without_the_label_does_not_stop_the_others(tmp_path, capsys):
    files = [tmp_path / "one.csv", tmp_path / "two.csv"]
    for file, names in zip(files, ("xyz", "abc"), strict=True):
        file.write_text("".join(f"{u}1,{v}1\n" for u, v in itertools.pairwise(names)))
    assert main(["solve", *map(str, files), "--problem=mis", "--fixed", "b1=1", "--json"]) == 1
    out, err = capsys.readouterr()
    assert json.loads(out)["solution"] == ["b1"]
    assert "one.csv: fixed names the node 'b1'" in err
