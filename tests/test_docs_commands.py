"""Runs the manual's `sh` examples, which take too long as they stand, on the smallest budgets.

Bash runs each example, but its programs are functions that hand their arguments to this process.
A command that needs GPUs, a launcher or a server only has its arguments parsed.
"""

import argparse
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import tomllib
from itertools import pairwise
from pathlib import Path
from unittest import mock

import networkx as nx
import pytest

from rlnn.base.config_files import read_config
from rlnn.cli import main

ROOT = Path(__file__).parent.parent
PAGES = {
    page.relative_to(ROOT).as_posix(): page.read_text("utf-8")
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")))
}


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGES[page], re.MULTILINE | re.DOTALL)


EXAMPLES = {
    f"{page}-{number}": (page, code)
    for page in PAGES
    for number, code in enumerate(blocks(page, "sh"), 1)
}
SHELL = r"""
exec 3>&1 1>&2
hand_over() { printf '%q ' "$@" >&3; echo >&3; read -r _; }
for name in python pip srun torchrun wandb; do eval "$name() { hand_over $name \"\$@\"; }"; done
.venv/bin/python() { python "$@"; }
scripts/demo() ( source "$ROOT/scripts/demo" )
scripts/setup() { :; }  # these two started the tests
scripts/test() { :; }
SLURM_JOB_ID=1
"""
#: What stands for a placeholder, or for a value that no later flag can override.
STAND_INS = {"TASK...": "maxcut-ba-small", "all": "maxcut-ba-small"}
#: Flags that are added to each command. The last value of a flag counts.
SMALL = {
    "solve": "--time_limit=0.01",
    "predict": "--devices=1 --steps=2",
    "test": "--data.test_graphs=1",
    "evaluate": "--count=1 --chains=2 --steps=2 --time_limit=0.01",
    "tune": "--count=1 --trials=2 --chains=2 --steps=2",
}
# On the command line, a limit of 1 would be read as the fraction 1.0, which is all batches.
SMALL_FIT = "--trainer.max_epochs=1 --trainer.limit_train_batches=2 --trainer.limit_val_batches=2"
SMALL_NETWORK_FIT = """
    --model.chains=2 --model.steps=2 --data.chains=2 --data.steps=2 --data.batch_size=2
    --data.graphs_per_rollout=1 --data.validation_graphs=1 --rlsa=null
"""
SMALL_RULE_FIT = "--model.time_limit=0.005 --data.validation_graphs=1 --data.test_graphs=1"


def small_fit(configs):
    if not configs:  # it resumes a run that is small already
        return ""
    if "class_path" not in read_config(*configs).get("model", {}):
        return f"{SMALL_FIT} {SMALL_NETWORK_FIT}"
    if "black-box" in configs:
        return f"{SMALL_FIT} --data.evaluations=100"
    return f"{SMALL_FIT} {SMALL_RULE_FIT}" if "specialize" in configs else SMALL_FIT


def parse_rlnn_arguments(words):
    with pytest.raises(SystemExit, match=r"^0$"):
        main([*words, "--print_config"])


def run_rlnn(words):
    """The first run that an example trains becomes its runs/NAME."""
    words = [STAND_INS.get(word, word) for word in words]
    configs = [word for flag, word in pairwise(words) if flag == "--config"]
    if words[0] == "fit":
        words += small_fit(configs).split()
    elif words[0] != "solve" or not configs:  # RLSA's config has its own steps
        words += SMALL.get(words[0], "").split()
    assert main(words) == 0, words
    if Path("runs/NAME/stand-in").exists() and (trained := list(Path("runs").glob("*-*/*.ckpt"))):
        shutil.rmtree("runs/NAME")
        shutil.copytree(trained[0].parent, "runs/NAME")


class Parsed(Exception):
    pass


def parse_script_arguments(script, arguments):
    """Run a script until it has parsed its arguments. time_ranks.py passes its own to `fit`."""
    if script.stem == "time_ranks":
        return parse_rlnn_arguments(["fit", *arguments])
    parse = argparse.ArgumentParser.parse_args

    def parse_and_stop(parser):
        parse(parser, arguments)
        raise Parsed

    with (
        mock.patch.object(argparse.ArgumentParser, "parse_args", parse_and_stop),
        mock.patch.object(sys, "path", [str(script.parent), *sys.path]),
        pytest.raises(Parsed),
    ):
        runpy.run_path(str(script), run_name="__main__")


def run(words):
    match words:
        case ["python", "-m", "rlnn", *arguments] if "8-gpus" in arguments:
            parse_rlnn_arguments(arguments)
        case ["python", "-m", "rlnn", *arguments]:
            run_rlnn(arguments)
        case ["python", script, *arguments]:
            parse_script_arguments(ROOT / script, arguments)
        case ["srun", "python", "-m", "rlnn", *arguments]:
            parse_rlnn_arguments(arguments)
        case ["torchrun", *arguments]:
            from torch.distributed.run import parse_args

            parse_rlnn_arguments(parse_args(arguments).training_script_args)
        case ["wandb", command, *arguments]:
            from wandb.cli.cli import cli

            cli.commands[command].make_context(command, arguments)
        case ["pip", "install", "./solver"]:
            assert (ROOT / "solver/pyproject.toml").exists()
        case ["pip", "install", requirement]:
            project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
            assert requirement.strip(".[]") in project["optional-dependencies"]
        case _:
            pytest.fail(f"this test cannot run {words}")


def provide_files(page, tiny_run):
    """What the examples take to be there: graphs, a run, and the files that a page shows."""
    graphs = [f"{folder}/{n}.txt" for folder in ("graphs", "my-graphs") for n in range(10)]
    if page == "docs/runs.md":
        graphs = ["graphs/test/0.txt"]
    for seed, name in enumerate([*graphs, "new.txt", "graph.txt"]):
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        nx.write_edgelist(nx.random_regular_graph(3, 30, seed), name, data=False)
    Path("new.col").write_text("p edge 3 2\ne 1 2\ne 2 3\n")
    [overlay] = [code for code in blocks("docs/framework.md", "yaml") if "GraphSAGE" in code]
    Path("sage.yaml").write_text(overlay)
    for code in blocks(page, "python"):
        if saved := re.match(r"# (\w+\.py)\n", code):
            Path(saved[1]).write_text(code, encoding="utf-8")
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copytree(tiny_run, "runs/NAME")
    Path("runs/NAME/stand-in").touch()


@pytest.mark.parametrize("name", EXAMPLES)
def test_an_example_runs(name, tiny_run, tmp_path, monkeypatch):
    run_in_bash(*EXAMPLES[name], tiny_run, tmp_path, monkeypatch)


def test_a_new_sampler_gets_a_tuned_comparison(tiny_run, tmp_path, monkeypatch):
    script = (ROOT / "examples/comparison.sh").read_text("utf-8")
    run_in_bash("docs/comparing.md", script, tiny_run, tmp_path, monkeypatch)
    table = Path("comparison/summary.tex").read_text()
    for name in "HeatBath", "rlsa", "isco", "dmala", "pqqa":
        assert Path(f"tuned/{name}.study.log").exists()
        assert re.search(rf"^{name}:tuned/{name}.yaml & .*\d.* & 2 & ", table, re.MULTILINE)
    assert "3 seeds" in table
    assert Path("comparison/objective_evaluations.pdf").read_bytes().startswith(b"%PDF")


def run_in_bash(page, code, tiny_run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("ROOT", str(ROOT))
    provide_files(page, tiny_run)
    Path("scripts").mkdir()  # scripts/demo works in the folder above that of $0
    command, pipe = ["bash", "-euc", SHELL + code, "scripts/example"], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, text=True) as bash:
        for line in bash.stdout:
            run(shlex.split(line))
            print(file=bash.stdin, flush=True)
    assert bash.returncode == 0
