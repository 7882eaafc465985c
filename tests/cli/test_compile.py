import pytest

import rlnn
from rlnn.cli import main
from rlnn.solving import rehearsal


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """For this process and the workers. A tiny set stands in for all, and takes two kernels."""
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    tiny = rehearsal.Rehearsal(rlnn.Graph.from_edges(3, [0], [1]), "mis", {})
    monkeypatch.setattr(rehearsal, "rehearsals", lambda: [tiny])
    return tmp_path / "cache"


def test_workers_fill_the_folder_that_is_named(cache, capfd):
    assert main(["compile", "--processes=2"]) == 0
    said = capfd.readouterr()
    assert (str(cache) in said.out, said.err) == (True, "")
    assert list(cache.rglob("*.nbc"))


def test_a_folder_that_cannot_be_written_is_an_error(cache, capsys):
    cache.write_text("a file is in the way")
    assert main(["compile"]) == 1
    assert str(cache) in capsys.readouterr().err
