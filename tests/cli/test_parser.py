import logging
from importlib.metadata import version

import pytest

from rlnn.cli import main


@pytest.mark.parametrize(
    "words",
    [
        "solve graph.txt --problem mis --time 1",
        "export mis-rb-small --out model.onnx",
        "generate rb-small --output graphs --cou 1",
        "evaluate --task mis-rb-small --output report --cou 1",
        "tune --task mis-rb-small --output tuned.yaml --trial 1",
        "fit --ckpt_path",
        "fit --seed 3",
    ],
)
def test_an_abbreviated_or_mistaken_flag_gets_one_line(words, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit, match="2"):
        main(words.split())
    [line] = capsys.readouterr().err.splitlines()
    assert line.startswith("rlnn: error: ")
    assert line.endswith(f"(see rlnn {words.split()[0]} --help)")


def test_the_version_is_the_installed_one(capsys):
    assert main(["--version"]) == 0
    assert capsys.readouterr().out == f"rlnn {version('rlnn')}\n"


def test_a_command_prints_what_the_library_logs_and_then_no_more(monkeypatch, capsys):
    def log(_=None):
        logging.getLogger("rlnn.simd").info("a %s", "notice")
        logging.getLogger("rlnn.simd").debug("a detail")
        logging.getLogger("rlnn.callbacks.rules").info("a result")
        return 0

    monkeypatch.setattr("rlnn.cli.compile.main", log)
    assert main(["compile"]) == 0
    assert capsys.readouterr() == ("a result\n", "rlnn: a notice\n")
    log()
    assert capsys.readouterr() == ("", "")
