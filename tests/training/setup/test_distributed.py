"""Real DDP processes on the CPU, over loopback."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys

import pytest
import torch
from forked import PATIENCE, run_forked

from rlnn.cli import main

EPOCH = 6  # steps on each of two ranks

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs process groups")


def run_together(*commands):
    """Exit statuses and error output. A pipe closes only once every rank has ended."""
    processes = [
        subprocess.Popen(
            [sys.executable, "-m", *command],
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
            env=os.environ | {"OMP_NUM_THREADS": "1"},
        )
        for command in commands
    ]
    try:
        errors = "".join(process.communicate(timeout=PATIENCE)[1] for process in processes)
    except BaseException:
        for process in processes:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
        raise
    return [process.returncode for process in processes], errors


@pytest.fixture(scope="module")
def two_nodes(tiny_config, probe, tmp_path_factory):
    """Two torchrun launches, with three validation graphs. Gives the run's folder and records."""
    root = tmp_path_factory.mktemp("nodes")
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    torchrun = ["torch.distributed.run", "--nnodes=2", "--master-addr=127.0.0.1"]
    # The ranks' messages go to files, apart from the warnings that torchrun sometimes prints.
    torchrun += [f"--log-dir={root}/logs", "--redirects=2"]
    fit = ["-m", "rlnn", "fit", f"--config={tiny_config}"]  # torchrun gives the number of nodes
    fit += [f"--trainer.default_root_dir={root}/runs", probe("Record", folder=root)]
    statuses, errors = run_together(
        *([*torchrun, f"--master-port={port}", f"--node-rank={node}", *fit] for node in (0, 1))
    )
    logs = [path.read_text() for path in root.glob("logs/**/stderr.log")]
    assert (statuses, len(logs)) == ([0, 0], 2), (errors, logs)
    assert [line for line in "".join(logs).splitlines() if not line.startswith("rlnn: ")] == []
    [folder] = (root / "runs").iterdir()
    return folder, [torch.load(root / f"rank{rank}.pt") for rank in (0, 1)]


@pytest.fixture
def single_process_score(tmp_path, logged):
    def validate(folder):
        root = tmp_path / "single"
        flags = [f"--ckpt_path={folder}/last.ckpt", f"--trainer.default_root_dir={root}"]
        assert main(["validate", *flags]) == 0
        [(_, score)] = logged(next(root.iterdir()), "val/score")
        return score

    return validate


def test_ranks_end_with_equal_weights_from_different_data(two_nodes):
    _, (first, second) = two_nodes
    assert len(first["losses"]) == len(second["losses"]) == 3 * EPOCH
    assert (first["losses"] != second["losses"]).all()
    torch.testing.assert_close(first["weights"], second["weights"], rtol=0, atol=0)


def test_an_uneven_validation_set_counts_each_graph_once(two_nodes, logged, single_process_score):
    folder, _ = two_nodes
    assert logged(folder, "val/score")[-1][1] == pytest.approx(single_process_score(folder))


def test_two_devices_survive_sigterm_and_a_dead_rank(
    two_nodes, tiny_config, probe, tmp_path, logged, single_process_score
):
    """With one validation graph, so that a rank has none."""
    fit = ["fit", f"--config={tiny_config}", f"--trainer.default_root_dir={tmp_path}/runs"]
    fit += ["--trainer.devices=2", "--data.validation_graphs=1"]

    status, errors = run_forked(*fit, probe("Signal", name="SIGTERM", step=3, rank=1))
    assert status == 128 + signal.SIGTERM, errors
    [last] = tmp_path.glob("runs/*/last.ckpt")
    assert torch.load(last)["global_step"] == 4

    fit.append(f"--ckpt_path={last}")
    status, errors = run_forked(*fit, probe("Signal", name="SIGKILL", step=EPOCH + 2, rank=1))
    assert status != 0
    assert torch.load(last)["global_step"] == EPOCH, errors

    status, errors = run_forked("fit", f"--ckpt_path={last}")  # with no --devices
    assert status == 0, errors
    never_stopped = two_nodes[1][0]["weights"]
    torch.testing.assert_close(torch.load(last)["state_dict"], never_stopped, rtol=0, atol=0)
    score = logged(last.parent, "val/score")[-1][1]
    assert score == pytest.approx(single_process_score(last.parent))


def test_a_lazy_network_trains_on_two_devices_in_batches_of_graphs_and_validates_by_time(
    tiny_config, probe, tmp_path, logged
):
    fit = ["fit", f"--config={tiny_config}", f"--trainer.default_root_dir={tmp_path}/runs"]
    # Only rank 0's clock calls for a validation, after the last step.
    fit += ["--trainer.val_check_interval=00:01:00:00", probe("AnHourPasses", step=12)]
    fit += ["--model.network=own_parts.Shallow", "--data.graphs_per_batch=2"]
    status, errors = run_forked(*fit, "--trainer.devices=2", probe("Record", folder=tmp_path))
    assert status == 0, errors
    first, second = (torch.load(tmp_path / f"rank{rank}.pt") for rank in (0, 1))
    assert (first["losses"] != second["losses"]).all()
    torch.testing.assert_close(first["weights"], second["weights"], rtol=0, atol=0)

    [last] = tmp_path.glob("runs/*/last.ckpt")
    flags = f"--ckpt_path={last}", f"--trainer.default_root_dir={tmp_path}/one", fit[-2]
    assert main(["validate", *flags]) == 0
    [(_, alone)] = logged(next((tmp_path / "one").iterdir()), "val/score")
    assert logged(last.parent, "val/score")[1:] == [(11, pytest.approx(alone))]


def test_two_ranks_predict_each_file_once_as_solve_would(tmp_path, capsys):
    assert main(["generate", "ba-small", "--count=3", "--split=test", f"--output={tmp_path}"]) == 0
    (tmp_path / "test" / "broken.txt").write_text("p edge 2 1\ne 1 9\n")
    flags = [f"{tmp_path}/test", "--checkpoint=maxcut-ba-small", "--steps=3", "--seed=1"]
    flags += ["--threads=1"]
    predict = ["predict", *flags, "--devices=2", f"--output={tmp_path}/all.json"]
    status, errors = run_forked(*predict)
    assert status == 1
    assert ["broken.txt" in line for line in errors.splitlines()] == [True], errors

    capsys.readouterr()
    main(["solve", *flags, "--problem=maxcut", "--json"])
    solved = [json.loads(line) | {"seconds": 0} for line in capsys.readouterr().out.splitlines()]
    predicted = json.loads((tmp_path / "all.json").read_text())
    assert len(solved) == 3
    assert [record | {"seconds": 0} for record in predicted] == solved
