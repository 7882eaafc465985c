import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import optuna
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import rlnn
from rlnn.cli import main
from rlnn.evaluation import contenders
from rlnn.evaluation.suites import fingerprint, seed_for
from rlnn.evaluation.tasks import load_task
from rlnn.solving.rlsa_config import read_rlsa_config

TASK = "--task", "maxcut-ba-small", "--count", "3"


@pytest.fixture(autouse=True)
def graphs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "graphs").mkdir()
    for seed in range(5):
        graph = nx.gnp_random_graph(60, 0.15, seed)
        nx.write_edgelist(graph, f"graphs/{seed}.txt", data=False)
    return tmp_path / "graphs"


@pytest.fixture
def solved(monkeypatch):
    """The fingerprint of each graph that RLSA is run on."""
    seen = []

    def solve(graph, *arguments, **keywords):
        seen.append(fingerprint(graph))
        return rlnn.solve(graph, *arguments, **keywords)

    monkeypatch.setattr(contenders, "solve", solve)
    return seen


def tune(*flags, problem="maxcut", output="tuned.yaml"):
    source = ["--folder", "graphs", "--problem", problem] * ("--task" not in flags)
    budget = "--chains", "2", "--steps", "30", "--trials", "8"
    return main(["tune", *source, *budget, "--output", output, *flags])


def trials(path="tuned.study.log"):
    study = optuna.load_study(study_name="rlsa", storage=JournalStorage(JournalFileBackend(path)))
    return [(trial.value, trial.params) for trial in study.trials if trial.value is not None]


def test_a_task_is_tuned_on_validation_graphs_and_judged_on_test_graphs(capsys):
    assert tune(*TASK, "--trials", "40") == 0
    task, tuned = load_task("maxcut-ba-small"), read_rlsa_config("tuned.yaml")
    start = task.rlsa | {"chains": 2, "steps": 30}

    def cuts(split, settings):
        seeded = ((task.graphs(split)[i], seed_for(f"{split}-{i}", 0)) for i in range(3))
        return np.array([rlnn.solve(g, "maxcut", seed=s, **settings).objective for g, s in seeded])

    value, best = max(trials(), key=lambda trial: trial[0])
    assert tuned == start | best
    assert value == cuts("validation", tuned).mean() > cuts("validation", start).mean()
    gain = float(re.search(r"gain (\S+) ±", capsys.readouterr().out)[1])
    assert gain == pytest.approx((cuts("test", tuned) - cuts("test", start)).mean(), rel=1e-3)


def test_the_search_covers_the_papers_ranges():
    assert tune("--trials", "60", "--count", "1", "--steps", "1") == 0
    temperatures, flips = zip(*((p["temperature"], p["flips"]) for _, p in trials()), strict=True)
    assert 0.001 <= min(temperatures) < 0.003 < 3 < max(temperatures) <= 10
    assert 2 <= min(flips) < 4 < 60 < max(flips) <= 100


def test_a_folders_held_out_graphs_are_in_no_trial(graphs, solved):
    (graphs / "index.csv").write_text("file,best_known\n0.txt,180\n")  # not a sixth graph
    assert tune("--steps", "5") == 0
    tuning, held_out = set(solved[:-4]), set(solved[-4:])
    assert (len(tuning), len(held_out), len(tuning | held_out)) == (3, 2, 5)


def test_solve_and_evaluate_take_the_config(capsys):
    assert tune("--steps", "5", output="study") == 0
    tuned, flags = read_rlsa_config("study/rlsa.yaml"), ["--config", "study/rlsa.yaml"]
    assert {"flips", "temperature"} < tuned.keys()
    capsys.readouterr()
    assert main(["solve", "graphs/0.txt", "--problem=maxcut", "--json", *flags]) == 0
    assert tuned.items() <= json.loads(capsys.readouterr().out)["settings"].items()
    flags += "--folder=graphs", "--problem=maxcut", "--methods=greedy", "--output=out"
    assert main(["evaluate", *flags]) == 0
    assert str(tuned["temperature"]) in Path("out/results.csv").read_text()


def test_a_smaller_cover_is_the_better_one(monkeypatch):
    monkeypatch.setattr("rlnn.samplers.settings._flips", lambda *_: 60)  # a start that is beaten
    ranges = "--flips_range", "1", "9", "--temperature_range", "0.05", "5"
    assert tune("--steps", "100", *ranges, problem="vertex-cover") == 0
    values = [value for value, _ in trials()]
    best = trials()[values.index(min(values))][1]
    assert min(values) < max(values)
    assert best.items() <= read_rlsa_config("tuned.yaml").items()


@pytest.mark.parametrize("content", ["extends: quickstart\nrlsa: {flips: 2}\n", "[notes", "notes"])
def test_a_file_with_other_content_is_not_replaced(content, capsys):
    Path("tuned.yaml").write_text(content)
    assert tune() == 1
    assert "holds more than RLSA's settings" in capsys.readouterr().err
    assert Path("tuned.yaml").read_text() == content


def test_settings_that_no_trial_beats_are_kept(capsys):
    assert tune(*TASK, "--temperature_range", "900", "999", "--flips_range", "90", "99") == 0
    assert "No trial beat" in capsys.readouterr().out
    assert read_rlsa_config("tuned.yaml")["temperature"] == 5


def test_a_stopped_study_continues_as_if_unbroken(monkeypatch):
    assert tune(output="unbroken.yaml") == 0
    assert tune("--trials", "3") == 0
    with monkeypatch.context() as patch:
        patch.setattr(optuna.Study, "tell", lambda *_: (_ for _ in ()).throw(KeyboardInterrupt))
        assert tune() == 130
    with Path("tuned.study.log").open("a") as log:
        log.write('{"op_code":4,"wor')  # as a kill in mid-write leaves it
    assert tune() == 0
    assert trials() == trials("unbroken.study.log")
    assert len({str(params) for _, params in trials()}) == 8
    assert read_rlsa_config("tuned.yaml") == read_rlsa_config("unbroken.yaml")


def test_a_study_is_not_continued_with_other_settings_or_graphs(graphs, capsys):
    def refused(message, *flags):
        return tune(*flags) == 1 and message in capsys.readouterr().err

    assert tune("--trials", "1") == 0
    assert refused("steps 30, not 31", "--steps", "31")
    assert refused("flips_range [2, 100], not [2, 9]", "--flips_range", "2", "9")
    assert refused("problem maxcut, not mis", "--problem", "mis")
    for file in graphs.iterdir():
        file.write_text("0 1\n")
    assert refused("with graphs sha256:")
    assert len(trials()) == 1

    log = Path("tuned.study.log")
    log.write_text(re.sub(r'"format_version": ?1', '"format_version":2', log.read_text()))
    assert refused("format version 2")
    log.write_text(log.read_text().replace("\n", "\n?", 1))
    assert refused("is damaged")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--trials", "0"], "trials must be"),
        (["--temperature_range", "0", "1"], "temperature_range must be"),
        (["--flips_range", "9", "2"], "from low to high"),
        (["--method", "auto"], "tune takes rlsa, a baseline"),
        (["--method", "isco", "--range", "heat", "1", "2"], "unknown setting to tune 'heat'"),
        (["--method", "isco", "--range", "temperature", "-1", "2"], "temperature must be"),
        (["--range", "flips", "1", "many"], "two numbers"),
        (["--folder", "one"], "two graphs or more"),
    ],
)
def test_bad_flags_are_refused_before_any_work(tmp_path, capsys, flags, message):
    (tmp_path / "one").mkdir()
    (tmp_path / "one/g.txt").write_text("0 1\n")
    assert tune(*flags) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert list(tmp_path.glob("tuned*")) == []


def test_a_baseline_is_tuned_around_its_defaults(capsys):
    flags = "--method=dmala", "--method_args=final_temperature=9", "--trials=4", "--count=1"
    assert tune(*flags, output="study") == 0
    drawn = [values for _, values in trials("study/dmala.study.log")]
    assert all(0.2 <= one["temperature"] <= 5 and 0.6 <= one["moves"] <= 15 for one in drawn)
    assert {name for one in drawn for name in one} == {"temperature", "moves"}
    best = max(trials("study/dmala.study.log"), key=lambda trial: trial[0])[1]
    keywords = {"config": "study/dmala.yaml", "method_args": {"moves": 2}}
    settings = rlnn.solve("graphs/0.txt", "maxcut", **keywords).settings
    assert (settings["method"], settings["steps"]) == ("dmala", 30)
    assert settings["method_args"] == best | {"final_temperature": 9, "moves": 2}
    assert tune(*flags, "--range", "moves", "1", "2", output="study") == 1
    assert "was run with temperature_range" in capsys.readouterr().err
