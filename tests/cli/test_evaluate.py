import csv
import json
import os
import shutil
import signal
import sys
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from PIL import Image
from scipy import stats

import rlnn
from rlnn.base.run import Run
from rlnn.cli import main
from rlnn.evaluation import comparison, contenders, metrics, plots, report
from rlnn.evaluation.tasks import TASKS, load_task
from rlnn.networks.architectures import build_network
from rlnn.networks.exported import TrainedNetwork, save_network
from rlnn.networks.stored import read_stored, write_stored

SMALL = ["--chains", "4", "--steps", "30"]


@pytest.fixture(autouse=True)
def cycles(tmp_path, monkeypatch, request):
    """A folder of the cycles of 6, 9 and 12 nodes, in the working directory."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(plots.STYLE, "savefig.dpi", 50)
    if "figures" not in request.fixturenames:  # drawing takes longer than all the rest
        monkeypatch.setattr(report, "FIGURES", {})
    (tmp_path / "cycles").mkdir()
    for nodes in 6, 9, 12:
        nx.write_edgelist(nx.cycle_graph(nodes), f"cycles/c{nodes}.txt", data=False)
    return tmp_path / "cycles"


@pytest.fixture
def figures(monkeypatch):
    """The axes of each figure that is drawn, by the figure's name."""
    drawn = {}
    for name, plot in plots.FIGURES.items():

        def draw(axes, *others, name=name, plot=plot):
            plot.draw(axes, *others)
            drawn[name] = axes

        monkeypatch.setitem(plots.FIGURES, name, plot._replace(draw=draw))
    return drawn


def evaluate(*flags, problem="mis", output="out"):
    source = ["--folder", "cycles", "--problem", problem] * ("--task" not in flags)
    return main(["evaluate", *source, *SMALL, "--output", output, *flags])


def rows(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def summary(column):
    return {row["method"]: float(row[column]) for row in rows("out/summary.csv") if row[column]}


def saved_network(path, problem="mis"):
    network = build_network({"name": "gcn", "layers": 1, "width": 4})
    save_network(TrainedNetwork(network, problem, 1.02, 2, 3), path)


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.texts = set(), [], []
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.links += [value for name, value in attributes if name in ("src", "href")]

    def handle_data(self, text):
        self.texts.append(text)


def test_a_task_gives_what_solve_gives_beside_the_papers_figures(tmp_path, capsys, figures):
    flags = "--task", "clique-rb-small", "--count", "3", "--methods", "greedy", "rlsa"
    assert main(["evaluate", *flags, "--output", "out"]) == 0
    assert not list(tmp_path.glob("out/.*"))

    task, found = load_task("clique-rb-small"), rows("out/results.csv")
    greedy, rlsa = (np.array([float(row["objective"]) for row in found[i::2]]) for i in (0, 1))
    for graph, row in zip(task.graphs("test", 3), found[1::2], strict=True):
        result = rlnn.solve(graph, "clique", seed=int(row["seed"]), **task.rlsa)
        assert float(row["objective"]) == result.objective == -float(row["energy"])
        for step, energy in json.loads(row["energies"]):
            assert energy == pytest.approx(result.energies[step], rel=1e-6)
    assert summary("objective") == {"greedy": greedy.mean(), "rlsa": rlsa.mean()}
    assert summary("objective_error")["rlsa"] == pytest.approx(rlsa.std(ddof=1) / 3**0.5)
    assert summary("ratio_to_rlsa")["greedy"] == pytest.approx(greedy.sum() / rlsa.sum())
    assert summary("paper_objective")["rlsa"] == 18.97

    printed, page = capsys.readouterr(), Page(tmp_path / "out/report.html")
    assert "3/3" in printed.err
    assert "18.97" in printed.out
    assert "18.97" in page.texts
    assert [link[:22] for link in page.links] == ["data:image/png;base64,"] * 4
    for name in "primal_gap", "objective_time", "objective_steps", "objective_evaluations":
        assert (tmp_path / f"out/{name}.pdf").read_bytes().startswith(b"%PDF")
        with Image.open(tmp_path / f"out/{name}.png") as picture:
            assert len(picture.getcolors(1 << 24)) > 20


def test_all_means_the_eight_tasks():
    assert evaluate("--task", "all", "--count", "1", "--methods", "greedy") == 0
    assert tuple(row["suite"] for row in rows("out/results.csv")) == TASKS


def test_by_default_every_method_runs_and_rows_of_ones_own_are_added(tmp_path, capsys):
    saved_network(tmp_path / "net.safetensors")
    (tmp_path / "hot.yaml").write_text("rlsa: {temperature: 3, flips: 1}")
    own = "--checkpoint", "net.safetensors", "--config", "hot.yaml"
    assert evaluate("--time_limit", "0.02", *own) == 0
    assert list(summary("objective")) == [
        *("greedy", "rlsa", "rlsa-10x", "langevin-0.1", "langevin-0.01", "langevin-0.001"),
        *("normalized", "auto", "rlsa:hot.yaml", "rlnn:net.safetensors"),
    ]
    assert summary("objective")["auto"] == pytest.approx((3 + 4 + 6) / 3)
    last = {row["method"]: row for row in rows("out/results.csv")}
    assert json.loads(last["rlsa:hot.yaml"]["settings"])["temperature"] == 3
    assert json.loads(last["rlnn:net.safetensors"]["energies"])[-1][0] == 3
    used = [(last[one]["steps"], last[one]["evaluations"]) for one in ("rlsa-10x", "auto")]
    assert used == [("300", "1204"), ("", "")]
    assert summary("evaluations")["rlnn:net.safetensors"] == 2 * 4
    assert "The budgets differ" in capsys.readouterr().out
    assert "The budgets differ" in Path("out/summary.tex").read_text()


@pytest.mark.parametrize(
    ("problem", "known", "gap", "best_energies"),
    [
        ("mis", "c6.txt,4\nc9.txt,4", (1 / 4 + 0) / 2, [-4, -4, -6]),
        ("mis", "c6.txt,2", -1 / 3, [-3, -4, -6]),
        ("vertex-cover", "c9.txt,4", 1 / 5, [-3, -5, -6]),
    ],
)
def test_best_known_values_set_the_gaps(cycles, monkeypatch, problem, known, gap, best_energies):
    seen, write_report = [], report.write_report
    monkeypatch.setattr(report, "write_report", lambda *a: seen.extend(a[1]) or write_report(*a))
    (cycles / "best.csv").write_text(f"file,best_known\n{known}\n")
    flags = "--best_known", "cycles/best.csv", "--methods", "greedy"
    assert evaluate(*flags, problem=problem) == 0
    assert summary("gap_to_best_known") == {"greedy": pytest.approx(gap)}
    assert metrics.best_energies(seen[0]) == best_energies


def test_a_qubo_is_minimised_unless_told_otherwise(capsys):
    assert evaluate("--methods", "rlsa", problem="qubo", output="least") == 0
    assert "smaller is better" in capsys.readouterr().out
    assert [row["objective"] for row in rows("least/results.csv")] == ["0.0"] * 3
    assert evaluate("--methods", "rlsa", "--maximize", problem="qubo") == 0
    assert summary("objective") == {"rlsa": 9}


def test_after_ctrl_c_a_run_continues_to_the_same_results(monkeypatch, capsys):
    def outcome(folder):
        return [(r["graph"], r["method"], r["energies"]) for r in rows(f"{folder}/results.csv")]

    flags, searches = ("--methods", "rlsa", "normalized"), []
    assert evaluate(*flags, output="unbroken") == 0
    first_states = Run.first_states

    def interrupt_the_fourth(*arguments):
        searches.append(arguments)
        if len(searches) == 4:
            signal.raise_signal(signal.SIGINT)
        return first_states(*arguments)

    monkeypatch.setattr(Run, "first_states", interrupt_the_fourth)
    assert evaluate(*flags) == 130
    assert "the same command continues" in capsys.readouterr().err
    assert len(outcome("out")) == 3
    assert evaluate(*flags) == 0
    assert outcome("out") == outcome("unbroken")
    assert len(searches) == 4 + 3


def test_the_report_is_of_what_was_asked_for_and_the_rest_is_kept():
    assert evaluate("--methods", "greedy,rlsa") == 0
    before = rows("out/results.csv")
    assert evaluate("--methods", "greedy", "--count", "2") == 0
    assert rows("out/results.csv") == before
    assert summary("objective") == {"greedy": 3.5}


def test_changed_settings_graphs_and_weights_are_refused(tmp_path, cycles, capsys):
    flags = "--methods", "rlsa", "--threads", "1", "--checkpoint", "net.safetensors"
    saved_network(tmp_path / "net.safetensors")
    assert evaluate(*flags, "--count", "2") == 0
    before = rows("out/results.csv")

    def refused(message, *more):
        return evaluate(*flags, *more) == 1 and message in capsys.readouterr().err

    assert refused("rlsa was run with steps 30, not 31", "--steps", "31")
    assert refused("threads 1, not 2", "--threads", "2")
    (cycles / "c6.txt").write_text("0 1\n")
    assert refused("c6.txt is not the graph")
    stored = read_stored("net.safetensors")
    sampling = json.dumps(json.loads(stored.description["sampling"]) | {"problem_args": {}})
    changed = replace(stored, description=stored.description | {"sampling": sampling})
    write_stored(changed, Path("net.safetensors"))
    assert refused("was run with checkpoint_settings sha256:")
    saved_network(tmp_path / "net.safetensors")
    assert refused("was run with checkpoint sha256:")
    assert rows("out/results.csv") == before


def test_file_names_stay_text(tmp_path, cycles, figures):
    names = ["<img src=x onerror=alert(1)>.txt", "=1+1.txt", "two\nlines $\\frac$ 图.txt"]
    for file, name in zip(sorted(cycles.iterdir()), names, strict=True):
        file.rename(cycles / name)
    folder = cycles.rename(tmp_path / "=<script>$\\frac$")
    command = ["evaluate", f"--folder={folder}", "--problem=mis", "--methods=rlsa", "--output=out"]
    for _ in "first", "continued":
        assert main([*command, *SMALL]) == 0

    shown = [name.replace("\n", "\\n") for name in names]
    assert [row["graph"] for row in rows("out/results.csv")] == [shown[0], "'=1+1.txt", shown[2]]
    assert rows("out/summary.csv")[0]["suite"] == f"'{folder.name}"
    page = Page(tmp_path / "out/report.html")
    assert {*shown, folder.name} <= set(page.texts)
    assert "script" not in page.tags
    assert len(page.links) == 4


def test_a_bad_file_is_named_and_the_others_are_compared(tmp_path, cycles, capsys):
    (cycles / "a.dimacs").write_text("p edge 2 1\ne 1 5\n")
    assert evaluate("--methods", "greedy") == 1
    assert "rlnn: error: cycles/a.dimacs" in capsys.readouterr().err
    assert summary("graphs") == {"greedy": 3}
    assert any("a.dimacs" in text for text in Page(tmp_path / "out/report.html").texts)


def test_a_long_runs_curve_is_thinned_and_keeps_its_ends(monkeypatch):
    monkeypatch.setattr(comparison, "CURVE_POINTS", 3)
    assert evaluate("--methods", "rlsa", "--count", "1") == 0
    steps = [step for step, _ in json.loads(rows("out/results.csv")[0]["energies"])]
    assert {0, 30} <= set(steps) <= {0, 10, 20, 30}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--task", "mis"], "unknown task 'mis'"),
        (["--task", "all", "--problem", "mis"], "--problem goes with --folder"),
        (["--methods", "anealing"], ", ".join(contenders.METHODS)),
        (["--methods", "rlnn"], "needs a --checkpoint"),
        (["--checkpoint", "cut.safetensors"], "trained for maxcut"),
        (["--config", "missing.yaml"], "no config"),
        (["--methods", "isco(heat=1)"], "method_args are temperature, final_temperature"),
        (["--methods", "rlsa(flips=1)"], "go in a config"),
        (["--methods", "rlsa", "--reference", "isco"], "unknown reference 'isco'"),
        (["--evaluations", "9"], "give one budget"),
        (["--seeds", "0", "-1"], "each seed must be"),
        (["--count", "0"], "count must be"),
        (["--time_limit", "nan"], "time_limit must be"),
        (["--maximize", "--problem", "vertex-cover"], "fixed direction"),
        (["--folder", "missing"], "No such file"),
        (["--output", "cycles"], "must not be the folder of graphs"),
    ],
)
def test_bad_flags_are_refused_before_any_work(tmp_path, capsys, flags, message):
    saved_network(tmp_path / "cut.safetensors", "maxcut")
    assert evaluate(*flags) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_the_report_goes_to_wandb(tmp_path, capsys, wandb_records, figures):
    os.environ["WANDB_MODE"] = "offline"
    assert evaluate("--methods", "rlsa", "--wandb") == 0
    artifacts = {one.type: one.manifest for one in wandb_records(tmp_path / "out", "artifact")}
    assert [entry.path for entry in artifacts["results"].contents] == ["results.csv"]
    assert "wandb sync" in capsys.readouterr().err
    [media] = tmp_path.glob("out/wandb/offline-run-*/files/media")
    [table] = (json.loads(path.read_text()) for path in media.glob("table/*"))
    logged = dict(zip(table["columns"], table["data"][0], strict=True))
    assert logged["objective"] == summary("objective")["rlsa"]
    assert len(list(media.glob("images/*.png"))) == 4
    [page] = media.glob("html/*")
    assert page.read_bytes() == (tmp_path / "out/report.html").read_bytes()


OWN = """
import rlnn

class Still(rlnn.Sampler):
    def __init__(self, patience=1):
        self.patience = patience

    def step(self, energy, states, memory, time, generator):
        return states, memory

class Count(rlnn.Problem):
    calls = 0

    def build_energy(self):
        def energy(x):
            Count.calls += len(x)
            return -x.sum(1).detach()

        return energy

    def objective(self, state):
        return SCALE * float(state.sum())

SCALE = 1
"""


@pytest.fixture
def own(tmp_path, monkeypatch):
    """The file of a module `own`, which is imported afresh."""
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own.py").write_text(OWN)
    yield tmp_path / "own.py"
    sys.modules.pop("own", None)


def test_seeds_give_rows_errors_and_paired_differences():
    flags = "--methods", "gwg", "annealing", "--chains=1", "--steps=1"
    assert evaluate(*flags, "--seed=1") == 0
    first = rows("out/results.csv")
    assert evaluate(*flags, "--seeds", "0", "1", "2") == 0
    found = rows("out/results.csv")
    assert (len(found), found[:6]) == (3 * 2 * 3, first)
    found.sort(key=lambda row: (row["method"], row["graph"], row["base_seed"]))
    annealing, gwg = np.reshape([float(row["objective"]) for row in found], (2, 3, 3))
    assert annealing.std(axis=1).any()
    assert summary("objective")["annealing"] == pytest.approx(annealing.mean())
    differences = (annealing - gwg).mean(axis=1)
    assert summary("difference") == {"annealing": pytest.approx(differences.mean())}
    assert summary("difference_error")["annealing"] == pytest.approx(stats.sem(differences))
    assert summary("objective_error")["gwg"] == pytest.approx(stats.sem(gwg.mean(axis=1)))
    assert summary("seed_error")["annealing"] == pytest.approx(stats.sem(annealing.mean(axis=0)))


@pytest.mark.parametrize(
    ("budget", "column", "used"),
    [("--steps=9", "steps", 9), ("--evaluations=40", "evaluations", 40)],
)
def test_one_budget_reaches_every_row(tmp_path, capsys, budget, column, used):
    saved_network(tmp_path / "net.safetensors")
    (tmp_path / "long.yaml").write_text("rlsa: {steps: 99}")
    flags = "--methods=rlsa,isco,pqqa", "--checkpoint=net.safetensors", "--config=long.yaml"
    source = "--folder=cycles", "--problem=mis", "--output=out", "--chains=4"
    assert main(["evaluate", *source, *flags, budget]) == 0
    assert [used - 4 <= one <= used for one in summary(column).values()] == [True] * 5
    assert "The budget of each method is" in capsys.readouterr().out


def test_equal_time_replaces_the_papers_steps_and_figures(capsys):
    flags = "--task=maxcut-ba-small", "--count=1", "--methods=rlsa,auto", "--time_limit=0.2"
    assert main(["evaluate", *flags, "--output=usual"]) == 0
    assert rows("usual/results.csv")[0]["steps"] == "200"
    assert main(["evaluate", *flags, "--equal", "--output=out"]) == 0
    rlsa = rows("out/results.csv")[0]
    assert json.loads(rlsa["settings"])["time_limit"] == 0.2
    assert json.loads(rlsa["energies"])[-1][0] == int(rlsa["steps"]) > 0
    assert summary("paper_objective") == {}
    assert "The budget of each method is 0.2 s." in capsys.readouterr().out


@pytest.mark.parametrize("problem", ["own.Count", "mis"])
def test_changed_code_and_arguments_are_noticed(own, capsys, problem):
    assert evaluate("--methods", "greedy", "own.Still", problem=problem) == 0
    own.write_text(f"# A comment changes nothing.\n{OWN}")
    assert evaluate("--methods", "own.Still", "own.Still(patience=2)", problem=problem) == 0
    assert list(summary("objective")) == ["Still", "Still(patience=2)"]
    before = rows("out/results.csv")
    own.write_text(OWN.replace("return states", "return 1 - states"))
    assert evaluate("--methods", "own.Still", problem=problem) == 1
    assert "code sha256:" in capsys.readouterr().err
    assert rows("out/results.csv") == before
    assert evaluate("--methods", "own.Still", "--rerun", problem=problem) == 0
    after = rows("out/results.csv")
    assert after[:6] == [row for row in before if row["method"] != "Still"]
    assert [row["method"] for row in after[6:]] == ["Still"] * 3


@pytest.mark.parametrize(("scale", "label"), [(1, "mean objective"), (2, "mean energy")])
def test_a_function_is_called_only_by_the_runs(own, figures, scale, label):
    own.write_text(OWN.replace("SCALE = 1", f"SCALE = {scale}"))
    flags = "--folder=cycles", "--problem=own.Count", "--methods=annealing", "--chains=1"
    assert main(["evaluate", *flags, "--evaluations=200", "--output=out"]) == 0
    problem = sys.modules["own"].Count
    in_evaluate, problem.calls = problem.calls, 0
    for row in rows("out/results.csv"):
        keywords = {"evaluations": 200, "chains": 1, "seed": int(row["seed"])}
        rlnn.solve(f"cycles/{row['graph']}", problem, method="annealing", **keywords)
    assert in_evaluate == problem.calls
    axes = figures["objective_evaluations"]
    calls, values = axes.lines[0].get_data()
    assert (calls[0], calls[-1], abs(values[-1]), axes.get_ylabel()) == (1, 200, 9, label)
    assert abs(values[0]) < 9


def test_a_curve_is_in_the_objectives_terms(figures):
    assert evaluate("--methods=rlsa", problem="vertex-cover") == 0
    steps, covers = figures["objective_steps"].lines[0].get_data()
    assert steps[-1] == 30
    assert covers[0] > covers[-2] == covers[-1] == pytest.approx((3 + 5 + 6) / 3)


def test_results_of_the_first_release_gain_the_new_columns_when_needed():
    shutil.copytree(Path(__file__).parents[1] / "fixtures/format-1", ".", dirs_exist_ok=True)
    before = rows("evaluation/results.csv")
    flags = "--folder=graphs", "--problem=mis", "--chains=2", "--steps=5", "--threads=1"
    assert main(["evaluate", *flags, "--methods=rlsa,pqqa", "--output=evaluation"]) == 0
    after = rows("evaluation/results.csv")
    assert all(old.items() < new.items() for old, new in zip(before, after, strict=False))
    used = [(row["method"], row["evaluations"]) for row in after]
    assert used == [("greedy", ""), ("rlsa", "12")] * 2 + [("pqqa", "22")] * 2


def test_a_data_sets_valid_labels_are_its_best_known_values():
    lines = "0 1 1 2 label 0 1 0", "0 1 1 2 label 1 1 1", "0 1 1 2 label 1 0 1"
    Path("data.txt").write_text("\n".join(lines))
    assert evaluate("--folder=data.txt", "--methods=greedy") == 0
    assert summary("gap_to_best_known") == {"greedy": (-1 / 2 + 0) / 2}
