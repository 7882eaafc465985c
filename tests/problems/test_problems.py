import numpy as np
import pytest

from rlnn import Energy, Graph, InputError, Problem
from rlnn.problems import PROBLEMS, find_problem

every_problem = pytest.mark.parametrize("name", PROBLEMS)


@every_problem
def test_a_drop_is_the_true_change_in_energy(name, random_graph):
    energy = PROBLEMS[name](random_graph(12, 0.4, "real")).energy
    for state in np.random.default_rng(0).random((5, 12)) < 0.5:
        one_flip_away = state ^ np.eye(12, dtype=bool)
        assert energy.drops(state) == pytest.approx(
            energy.value(state) - energy.value(one_flip_away)
        )


def test_energies_are_the_papers(random_graph):
    graph = random_graph(10, 0.5)
    a, x = graph.adjacency.toarray(), np.random.default_rng(1).integers(2, size=10)
    papers = {
        "mis": -x.sum() + 1.02 * x @ a @ x / 2,
        "clique": -x.sum() + 1.02 * (x.sum() ** 2 - x @ x - x @ a @ x) / 2,
        "maxcut": x @ a @ x - (a @ x).sum(),
    }
    assert {name: PROBLEMS[name](graph).energy.value(x) for name in papers} == pytest.approx(papers)


@every_problem
@pytest.mark.parametrize("weights", ["unit", "whole", "real"])
def test_the_lowest_energy_is_the_optimum(name, weights, random_graph, all_states, optimum):
    for seed in range(4):
        graph = random_graph(9, 0.4, weights, seed)
        problem = PROBLEMS[name](graph)
        best = problem.decode(all_states(9)[[problem.energy.value(all_states(9)).argmin()]])
        assert problem.objective(best) == pytest.approx(optimum(name, graph))


@every_problem
@pytest.mark.parametrize("nodes", [30, 5000])
def test_descent_ends_at_a_local_minimum(name, nodes, random_graph):
    energy = PROBLEMS[name](random_graph(nodes, 5 / nodes, "whole")).energy
    minima, values = energy.descend(np.random.default_rng(0).random((8, nodes)) < 0.5, threads=2)
    assert energy.drops(minima).max() < 1e-6
    assert values == pytest.approx(energy.value(minima))


def test_descent_takes_the_steepest_flip_first():
    star = Graph.from_edges(4, [3, 3, 3], [0, 1, 2])
    assert PROBLEMS["mis"](star).decode(np.ones((1, 4), bool)).tolist() == [True, True, True, False]


@pytest.mark.parametrize("name", ["mis", "clique", "vertex-cover"])
def test_sets_are_valid_whatever_the_weights_scale(name, random_graph, is_valid):
    rng = np.random.default_rng(0)
    for seed in range(20):
        shape = random_graph(15, 0.5, seed=seed)
        weights = rng.choice([-1, 0, 1, 1, 1], 15) * 10 ** rng.uniform(-200, 200, 15)
        problem = PROBLEMS[name](Graph(shape.adjacency, weights, shape.labels))
        assert is_valid(name, shape, problem.selected(problem.decode(rng.random((3, 15)) < 0.5)))


def test_decoding_ranks_by_objective_if_the_lowest_state_is_invalid():
    class OneNode(Problem):
        def build_energy(self):
            return Energy([-1, -1, -1], [[0, 0, 9], [0, 0, 9], [9, 9, 0]])

        def objective(self, state):
            return float(state @ [1, 2, 3])

        def repair(self, state):
            return np.arange(3) == state.argmax()

    problem = OneNode(Graph.from_edges(3, [], []))
    assert problem.decode(np.array([[1, 1, 0], [0, 0, 1]], bool)).tolist() == [False, False, True]


@pytest.mark.parametrize(
    ("linear", "coupling", "message"),
    [
        ([0, 0], [[0, 1], [0, 0]], "symmetric"),
        ([0, 0], [[1, 0], [0, 0]], "diagonal"),
        ([0, 0, 0], [[0, 1], [1, 0]], "does not fit"),
        ([0, np.nan], [[0, 1], [1, 0]], "finite"),
        ([1e308, 1e308], [[0, 1], [1, 0]], "finite"),
    ],
)
def test_an_unusable_energy_is_refused(linear, coupling, message):
    with pytest.raises(InputError, match=message):
        Energy(linear, coupling)


@pytest.mark.parametrize("shape", [(2, 1), (1, 70), (2,)])
def test_states_of_another_size_are_not_descended(shape):
    with pytest.raises(InputError, match="rows of 2 bits"):
        Energy([0, 0], [[0, 1], [1, 0]]).descend(np.zeros(shape, bool))


def test_an_energy_leaves_the_graph_as_it_was():
    graph = Graph.from_edges(3, [0, 1], [1, 2], [4, 5])
    assert Energy(np.zeros(3), graph.on_arcs(9)).coupling.sum() == 36
    assert graph.adjacency.sum() == 18


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("vrp", "mis, clique, maxcut"),
        ("no_such.Thing", "cannot import"),
        ("json.loads", "rlnn.Problem subclass"),
        ("rlnn.Problem", "must define build_energy and objective"),
    ],
)
def test_an_unknown_problem_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        find_problem(name)
