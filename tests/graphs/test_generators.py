import itertools
import math

import numpy as np
import pytest

from rlnn import Graph, InputError
from rlnn.graphs.generators import SPLITS, barabasi_albert, erdos_renyi, generate, model_rb


def fingerprint(graph):
    return graph.adjacency.indptr.tobytes() + graph.adjacency.indices.tobytes()


@pytest.mark.parametrize(
    ("family", "fewest", "most"),
    [
        ("rb-small", 200, 300),
        ("rb-large", 800, 1200),
        ("er-small", 700, 800),
        ("er-large", 9000, 11000),
        ("ba-small", 200, 300),
        ("ba-large", 800, 1200),
    ],
)
def test_families_have_the_papers_sizes(family, fewest, most):
    for index in range(1 if family == "er-large" else 8):
        assert fewest <= generate(family, "test", index).nodes <= most


def test_a_graph_depends_on_its_split_number_and_seed_alone():
    keys = list(itertools.product(SPLITS, range(5), range(2)))
    graphs = {key: fingerprint(generate("rb-small", *key)) for key in keys}
    assert len(set(graphs.values())) == len(keys)
    assert all(fingerprint(generate("rb-small", *key)) == graphs[key] for key in reversed(keys))


def test_rb_is_cliques_with_the_expected_number_of_edges_between_them():
    count, size, draws = 12, 6, 400
    rng = np.random.default_rng(0)
    between = []
    for _ in range(draws):
        graph = model_rb(rng, range(1, 1000), range(count, count + 1), range(size, size + 1))
        blocks = graph.adjacency.toarray().reshape(count, size, count, size)
        assert all(blocks[c, :, c].sum() == size * (size - 1) for c in range(count))
        between.append(graph.edges - count * math.comb(size, 2))

    def one_constraint_at_a_time():
        p = rng.uniform(0.3, 1)
        r = -math.log(size) / math.log(count) / math.log(1 - p)
        unused, edges = {}, set()
        for _ in range(int(r * count * math.log(count) - 1)):
            a, b = rng.choice(count, 2, replace=False)
            cells = unused.setdefault((a, b), list(rng.permutation(size**2)))
            for cell in (cells.pop() for _ in range(min(int(p * size**2), len(cells)))):
                edges.add(frozenset((a * size + cell // size, b * size + cell % size)))
        return len(edges)

    reference = [one_constraint_at_a_time() for _ in range(draws)]
    error = math.sqrt((np.var(between) + np.var(reference)) / draws)
    assert abs(np.mean(between) - np.mean(reference)) < 4 * error


def test_er_gives_every_pair_the_same_chance():
    rng = np.random.default_rng(0)
    mean = np.mean([erdos_renyi(rng, range(7, 8), 0.3).adjacency.toarray() for _ in range(1500)], 0)
    assert mean == pytest.approx(0.3 * (1 - np.eye(7)), abs=0.05)


def test_ba_adds_four_edges_a_node_and_prefers_hubs():
    graph = barabasi_albert(np.random.default_rng(0), range(2000, 2001), 4)
    assert graph.edges == 4 * (2000 - 4)
    # A third of the nodes keep degree 4; uniform attachment would leave a fifth.
    assert np.mean(graph.degrees == 4) == pytest.approx(1 / 3, abs=0.04)


def test_an_unknown_family_lists_the_known_ones():
    with pytest.raises(InputError, match="rb-small, rb-large"):
        generate("rb", "test", 0)


def test_from_edges_drops_loops_and_keeps_a_repeated_pairs_first_weight():
    graph = Graph.from_edges(4, [0, 1, 2, 2], [1, 0, 2, 1], [5, 7, 1, 0])
    assert graph.edges == 2
    assert graph.adjacency.toarray().tolist() == [[0, 5, 0, 0], [5, 0, 0, 0], [0] * 4, [0] * 4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((3, [0], [3]), "between 0 and 2"),
        ((3, [-1], [2]), "between 0 and 2"),
        ((3, [0, 1], [2]), "same length"),
        ((3, [0], [1], [1, 2]), "same length"),
        ((3, [0], [1], None, [1, 1]), "each of the 3 nodes"),
        ((3, [0], [1], None, None, "ab"), "each of the 3 nodes"),
    ],
)
def test_from_edges_refuses_what_does_not_fit(arguments, message):
    with pytest.raises(InputError, match=message):
        Graph.from_edges(*arguments)
