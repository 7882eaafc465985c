import json

import pytest

from rlnn.cli import main
from rlnn.formats.folders import load_split
from rlnn.graphs.generators import SPLITS


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("graphs")
    assert main(["generate", "maxcut-ba-small", "--count=2", "--seed=4", f"--output={path}"]) == 0
    return path


@pytest.mark.parametrize("split", SPLITS)
def test_the_files_hold_the_generated_graphs(folder, split):
    pairs = zip(load_split(folder, split, None), load_split("ba-small", split, 2, 4), strict=True)
    for read, generated in pairs:
        assert (read.adjacency != generated.adjacency).nnz == 0


def test_solve_and_fit_read_them(folder, tiny_config, tmp_path, capsys):
    assert main(["solve", str(folder / "test"), "--problem=maxcut", "--steps=5", "--json"]) == 0
    edges = [json.loads(line)["edges"] for line in capsys.readouterr().out.splitlines()]
    assert edges == [graph.edges for graph in load_split("ba-small", "test", 2, 4)]

    flags = [f"--data.source={folder}", f"--trainer.default_root_dir={tmp_path}"]
    assert main(["fit", f"--config={tiny_config}", "--trainer.max_epochs=1", *flags]) == 0
    [log] = tmp_path.glob("*/metrics.csv")
    assert log.read_text().splitlines()[-1].startswith("3,")  # two graphs of two batches each


def test_one_split_at_the_papers_size(tmp_path):
    assert main(["generate", "ba-small", "--split=validation", f"--output={tmp_path}"]) == 0
    assert [(path.name, len(list(path.iterdir()))) for path in tmp_path.iterdir()] == [
        ("validation", 100)
    ]


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["small"], "task or family 'small'"),
        (["rb-small", "--count=0"], "count"),
        (["rb-small", "--split=val"], "split 'val'"),
        (["rb-small", "--seed=-1"], "seed"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, named, tmp_path, capsys):
    assert main(["generate", *arguments, f"--output={tmp_path}"]) == 1
    assert named in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
