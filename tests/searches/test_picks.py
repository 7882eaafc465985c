import math

import numpy as np
import pytest

import rlnn
from rlnn import Graph
from rlnn.base.run import Run
from rlnn.base.work import Work
from rlnn.graphs.generators import generate
from rlnn.searches.picks import kernel
from rlnn.searches.picks.cover import LARGEST_CLIQUE, small_cover
from rlnn.searches.picks.driver import BLANK_CLASHES, Layout
from rlnn.simd.bits import pack_bits


def planted(cliques, size, seed=0, shuffled=True):
    """A shuffled Model RB graph at its threshold, with a node of each clique in a hidden set."""
    rng = np.random.default_rng(seed)
    joined = np.kron(np.eye(cliques, dtype=bool), np.ones((size, size), bool))
    for _ in range(round(cliques * math.log(size) / math.log(4 / 3))):
        first, second = size * rng.choice(cliques, 2, replace=False)
        cells = 1 + rng.choice(size**2 - 1, size**2 // 4, replace=False)
        joined[first + cells // size, second + cells % size] = True
    order = rng.permutation(len(joined)) if shuffled else np.arange(len(joined))
    return ((joined | joined.T) & ~np.eye(len(joined), dtype=bool))[order][:, order]


def graph_of(joined, **options):
    return Graph.from_edges(len(joined), *np.triu(joined).nonzero(), **options)


def cover_of(joined, run=None):
    return small_cover(pack_bits(joined), run or Run(seed=0, deadline=1e30))


def test_the_cover_finds_shuffled_cliques():
    joined = planted(40, 19)
    cover = cover_of(joined)
    assert [len(clique) for clique in cover] == [19] * 40
    assert sorted(np.concatenate(cover)) == list(range(760))
    assert all(joined[np.ix_(clique, clique)].sum() == 19 * 18 for clique in cover)


def test_a_clique_of_the_cover_fits_in_a_word(monkeypatch):
    monkeypatch.setattr("rlnn.searches.picks.cover.CLIQUES_PER_GREEDY_NODE", 3)
    joined = np.kron(np.eye(10), np.ones((70, 70))) - np.eye(700) > 0
    assert max(map(len, cover_of(joined))) == LARGEST_CLIQUE


def test_the_cover_is_given_up_on_a_random_graph_or_without_time():
    joined = np.triu(np.random.default_rng(0).random((300, 300)) < 0.5, 1)
    assert cover_of(joined | joined.T) is None
    assert cover_of(planted(30, 15), Run(0, deadline=1e-3, work=Work(in_turns=True))) is None


@pytest.mark.parametrize(("cliques", "size"), [(70, 12), (20, 31), (20, 32), (12, 63)])
def test_moves_keep_the_counts_and_the_clashes_exact(cliques, size):
    """With two blocks of cliques, and with blanks at the last bit of each kind of word."""
    original = planted(cliques, size, shuffled=False)
    layout = Layout(pack_bits(original), np.arange(len(original)).reshape(cliques, -1).tolist())

    def flags(words):
        return (words[..., :cliques, None] >> np.arange(size + 1) & 1).reshape(len(words), -1)

    joined, picks = flags(layout.graph.rows), layout.blank_picks()
    blanks = np.tile(np.arange(size + 1) == size, cliques)
    for key, moves in enumerate([1, 50, 5000]):
        kernel.mend(layout.graph, picks, moves, key)
        nodes = np.flatnonzero(flags(picks.chosen[None]))
        counts = 2 ** np.arange(kernel.DIGITS) @ flags(picks.counts)
        assert (counts == (BLANK_CLASHES * blanks + joined[nodes].sum(axis=0)) % 16).all()
        clashes = np.sort(picks.clashes[: picks.tally[kernel.CLASHES]]).tolist()
        assert sorted(clashes) == np.argwhere(np.triu(joined[np.ix_(nodes, nodes)])).tolist()
        best = layout.best_set(picks)
        assert best.sum() == cliques - picks.tally[kernel.MISSING]
        assert not original[np.ix_(best, best)].any()
    assert best.sum() > 0.85 * cliques


def test_picks_are_not_trapped_by_tight_constraints():
    joined = generate("rb-large", "validation", 14).adjacency.toarray() > 0
    layout = Layout(pack_bits(joined), cover_of(joined))
    for key in range(40):
        kernel.mend(layout.graph, picks := layout.blank_picks(), 10**5, key)
        assert picks.tally[kernel.MISSING] == 0


@pytest.mark.parametrize("problem", ["mis", "clique"])
def test_picks_find_and_prove_a_planted_set(problem):
    # With lone nodes for the reductions to settle, and a weight that is not 1.
    joined = np.pad(planted(40, 19, seed=1), (3, 0))
    graph = graph_of(joined if problem == "mis" else np.triu(~joined, 1), node_weights=[0.1] * 763)
    result = rlnn.solve(graph, problem, work=0.3, threads=2, seed=0)
    assert (len(result.solution), result.proven_optimal) == (43, True)
    assert result.settings["search"] == "picks"


def test_the_walk_takes_over_where_many_cliques_go_without_a_pick(monkeypatch):
    joined = np.triu(np.random.default_rng(0).random((1000, 1000)) < 0.15, 1)
    joined |= np.kron(np.eye(50, dtype=bool), np.ones((20, 20), bool))
    np.fill_diagonal(joined, False)
    monkeypatch.setattr("rlnn.searches.picks.cover.CLIQUES_PER_GREEDY_NODE", 3)
    assert len(cover_of(joined | joined.T)) < 60
    assert rlnn.solve(graph_of(joined), "mis", work=0.1, seed=0).settings["search"] == "exchange"


@pytest.mark.parametrize(("alone", "search"), [(0.01, "exchange"), (0.1, "picks")])
def test_the_walk_has_a_share_of_a_long_run(monkeypatch, alone, search):
    monkeypatch.setattr("rlnn.searches.picks.driver.SECONDS_ALONE", alone)
    graph = generate("rb-small", "validation", 1)
    assert rlnn.solve(graph, "mis", work=0.05, seed=0).settings["search"] == search


def test_unequal_weights_are_left_to_the_walk():
    graph = graph_of(planted(30, 15), node_weights=np.arange(450) % 7 + 1)
    assert rlnn.solve(graph, "mis", work=0.05, threads=2, seed=0).settings["search"] == "exchange"
