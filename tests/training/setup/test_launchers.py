"""What torchrun and SLURM tell a run through its environment."""

import os
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import torch

from rlnn import InputError
from rlnn.cli import main
from rlnn.training.ranks import hardware

TORCHRUN = {"TORCHELASTIC_RUN_ID": "a", "WORLD_SIZE": "6", "LOCAL_WORLD_SIZE": "2"}
SBATCH = {"SLURM_NTASKS": "6", "SLURM_JOB_NAME": "job"}
SRUN = SBATCH | {"SLURM_STEP_NUM_TASKS": "6", "SLURM_STEP_NUM_NODES": "3"}
DEFAULTS = {"accelerator": "cpu", "devices": 1, "num_nodes": 1}

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and bash")


@pytest.mark.parametrize("variables", [TORCHRUN, SRUN])
def test_the_launcher_sets_the_counts_and_others_are_refused(variables):
    os.environ.update(variables)
    launched = DEFAULTS | {"devices": 2, "num_nodes": 3}
    assert hardware(DEFAULTS) == hardware(launched) == launched
    with pytest.raises(InputError, match="devices is 4, but the launcher started 2"):
        hardware(DEFAULTS | {"devices": 4})


def test_a_batch_job_without_srun_is_one_process():
    os.environ.update(SBATCH)
    assert hardware(DEFAULTS) == DEFAULTS


def test_under_slurm_a_new_run_starts_afresh_and_sigusr1_stops_it(
    tiny_config, tiny_run, probe, tmp_path
):
    os.environ.update(SBATCH, SLURM_NTASKS="1", SLURM_PROCID="0", SLURM_LOCALID="0")
    shutil.copy(tiny_run / "last.ckpt", tmp_path / "hpc_ckpt_1.ckpt")
    fit = ["fit", f"--config={tiny_config}", f"--trainer.default_root_dir={tmp_path}"]
    assert main([*fit, probe("Signal", name="SIGUSR1", step=1)]) == 128 + signal.SIGTERM
    [last] = tmp_path.glob("*/last.ckpt")
    assert torch.load(last)["global_step"] == 2


@pytest.mark.parametrize("status", [0, 1, 143])
def test_the_manuals_job_resumes_and_requeues_only_when_it_was_stopped(status, tmp_path):
    manual = (Path(__file__).parents[3] / "docs" / "runs.md").read_text(encoding="utf-8")
    [script] = re.findall(r"#!/bin/bash\n[^`]*", manual)
    (tmp_path / "runs/job-7/run").mkdir(parents=True)
    (tmp_path / "runs/job-7/run/last.ckpt").touch()
    stand_ins = f'srun() {{ echo "$@"; return {status}; }}; scontrol() {{ echo "$@"; }}\n'
    os.environ["SLURM_JOB_ID"] = "7"
    done = subprocess.run(
        ["bash", "-c", stand_ins + script], cwd=tmp_path, capture_output=True, text=True
    )
    command, *requeued = done.stdout.splitlines()
    assert command.endswith("--ckpt_path runs/job-7/run/last.ckpt")
    assert (done.returncode, requeued) == (status, ["requeue 7"] * (status == 143))
