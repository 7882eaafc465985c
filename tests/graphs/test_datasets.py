import errno
import os
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from rlnn.base.errors import InputError
from rlnn.formats.folders import load_split
from rlnn.graphs import generators
from rlnn.graphs.generators import SPLITS, generate


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("RLNN_CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


def content(graph):
    matrix = graph.adjacency
    arrays = matrix.indptr, matrix.indices, matrix.data, graph.node_weights
    return [array.tolist() for array in arrays], list(graph.labels)


def expected(count):
    return [content(generate("ba-small", "train", index, 3)) for index in range(count)]


def loaded(count):
    return [content(graph) for graph in load_split("ba-small", "train", count, 3)]


def files_in(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


def write_paths(folder, lengths):
    folder.mkdir(parents=True)
    for length in lengths:
        edges = "".join(f"e {node} {node + 1}\n" for node in range(1, length))
        (folder / f"path{length}.dimacs").write_text(f"p edge {length} {length - 1}\n{edges}")


def sizes(*arguments):
    return [graph.nodes for graph in load_split(*arguments)]


def test_a_second_load_reads_the_same_graphs_from_the_cache(monkeypatch):
    assert loaded(3) == expected(3)
    monkeypatch.delattr(generators, "generate")
    assert loaded(2) == expected(2)


def test_only_the_graphs_asked_for_are_made(cache):
    graphs = load_split("ba-small", "train", 10**9, 3)
    assert len(graphs) == 10**9
    assert content(pickle.loads(pickle.dumps(graphs[1::2]))[0]) == expected(2)[1]
    assert len(files_in(cache)) == 1


def test_splits_and_seeds_do_not_share_cache_entries():
    graphs = [load_split("ba-small", split, 1, seed)[0] for split in SPLITS for seed in (0, 1)]
    assert len({str(content(graph)) for graph in graphs}) == 6


def test_a_cut_or_altered_file_is_made_again(cache):
    loaded(1)
    [file] = files_in(cache)
    whole = file.read_bytes()
    for place in np.random.default_rng(0).integers(len(whole), size=15).tolist():
        flipped = whole[:place] + bytes([whole[place] ^ 0x10]) + whole[place + 1 :]
        for damaged in whole[:place], flipped:
            file.write_bytes(damaged)
            assert loaded(1) == expected(1)


def test_runs_can_fill_one_cache_at_once(cache):
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(loaded, [6] * 4)) == [expected(6)] * 4
    assert len(files_in(cache)) == 6


def test_a_full_disk_leaves_nothing_in_the_cache(cache, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(os, "fsync", fail)
    assert loaded(2) == expected(2)
    assert not files_in(cache)


@pytest.mark.parametrize(("total", "shares"), [(3, [1, 1, 1]), (25, [21, 2, 2])])
def test_a_flat_folder_is_split_without_overlap_whatever_the_seed(tmp_path, total, shares):
    folder = tmp_path / "graphs"
    write_paths(folder, range(2, total + 2))
    (folder / "README.md").write_text("Some paths.")
    splits = [sizes(folder, split, 1000, seed) for seed, split in enumerate(SPLITS)]
    assert [len(split) for split in splits] == shares
    assert sorted(size for split in splits for size in split) == list(range(2, total + 2))
    assert sizes(folder, "train", 2) == splits[0][:2]


def test_subfolders_are_the_splits(tmp_path):
    write_paths(tmp_path / "train", [10, 9])
    write_paths(tmp_path / "validation", [4])
    assert sizes(tmp_path, "train", None) == [9, 10]
    assert sizes(tmp_path, "validation", None) == [4]
    with pytest.raises(InputError, match=r"test: No such"):
        load_split(tmp_path, "test", None)


def test_bad_requests_are_refused(tmp_path):
    write_paths(tmp_path / "two", [2, 3])
    with pytest.raises(InputError, match="it has 2"):
        load_split(tmp_path / "two", "train", None)
    with pytest.raises(InputError, match="rb-tiny is neither a folder nor one of rb-small"):
        load_split("rb-tiny", "train", 1)
    with pytest.raises(InputError, match="number of train graphs"):
        load_split("rb-small", "train", -1)
