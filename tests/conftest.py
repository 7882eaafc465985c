"""Keeps the tests away from the user's cache and W&B account, and sets up tiny training runs."""

import csv
import json
import os
import shutil
import signal
import struct
import tempfile
from pathlib import Path
from unittest import mock

import pytest

pytest_plugins = ["brute_force"]

TINY_CONFIG = """
extends: maxcut-ba-small
model:
  network: {name: guided, layers: 1, width: 8}
  learning_rate: 0.05
  cosine_decay: true
  chains: 2
  steps: 4
data:
  train_graphs: 6
  validation_graphs: 3
  test_graphs: 2
  graphs_per_rollout: 1
  chains: 2
  steps: 3
  batch_size: 3
rlsa: {chains: 2, steps: 5}
trainer:
  accelerator: cpu
  max_epochs: 3
  log_every_n_steps: 1
  enable_progress_bar: false
"""


def use_default_signal_handlers():
    """SIGINT is ignored in a shell's background job, and by Lightning after an interrupt."""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def pytest_configure(config):
    use_default_signal_handlers()
    if hasattr(config, "workerinput"):  # an xdist worker inherits what is set below
        os.environ.setdefault("OMP_NUM_THREADS", "1")
        return
    scratch = Path(tempfile.mkdtemp(prefix="rlnn-tests-"))
    config.add_cleanup(lambda: shutil.rmtree(scratch, ignore_errors=True))
    for name in [name for name in os.environ if name.startswith("WANDB_")]:
        del os.environ[name]
    os.environ.update(
        RLNN_CACHE_DIR=str(scratch / "cache"),
        # Kept between sessions, which is safe as kernels are filed under their source's hash.
        NUMBA_CACHE_DIR=str(config.rootpath / ".pytest_cache" / "numba"),
        NETRC=str(scratch / "netrc"),
        WANDB_MODE="disabled",
        WANDB_ERROR_REPORTING="false",
        **{f"WANDB_{kind}_DIR": str(scratch / "wandb") for kind in ("CACHE", "CONFIG", "DATA")},
    )


@pytest.fixture(autouse=True)
def _restore_environment():
    """Lightning leaves its seed in the environment, where later tests would find it."""
    with mock.patch.dict(os.environ):
        yield
    use_default_signal_handlers()


@pytest.fixture(scope="session")
def tiny_config(tmp_path_factory):
    """A config of three epochs, each of six rollouts of two batches."""
    path = tmp_path_factory.mktemp("config") / "tiny.yaml"
    path.write_text(TINY_CONFIG)
    return path


@pytest.fixture(scope="session")
def tiny_run(tiny_config, tmp_path_factory):
    """The folder of a finished run of `tiny_config`. Copy it before changing it."""
    from rlnn.cli import main

    root = tmp_path_factory.mktemp("runs")
    with mock.patch.dict(os.environ):
        status = main(["fit", f"--config={tiny_config}", f"--trainer.default_root_dir={root}"])
    assert status == 0
    [folder] = root.iterdir()
    return folder


@pytest.fixture(scope="session")
def probe():
    """Makes the flag that adds a callback of training/probes.py, in this process or another."""
    folder = str(Path(__file__).parent / "training")

    def flag(name, /, **arguments):
        callback = {"class_path": f"probes.{name}", "init_args": arguments}
        return f"--trainer.callbacks+={json.dumps(callback, default=str)}"

    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(folder)
        patch.setenv("PYTHONPATH", folder, prepend=os.pathsep)
        yield flag


@pytest.fixture(scope="session")
def logged():
    """Reads one metric from a run's CSV log, as (step, value) pairs."""

    def read(folder, metric):
        rows = csv.DictReader((folder / "metrics.csv").read_text().splitlines())
        return [(int(row["step"]), float(row[metric])) for row in rows if row[metric]]

    return read


@pytest.fixture(scope="session")
def wandb_records():
    """Reads the records of one kind from the offline W&B run in a folder."""
    from wandb.proto.wandb_internal_pb2 import Record

    # The file is a LevelDB log: records are cut into chunks, and no chunk crosses a block's end.
    block, header, final_chunks = 32768, 7, (1, 4)

    def read(folder, kind):
        [path] = folder.glob("wandb/offline-run-*/*.wandb")
        data, place, pending, found = path.read_bytes(), header, b"", []
        while place < len(data):
            if (room := block - place % block) < header:
                place += room
                continue
            _, size, chunk_type = struct.unpack_from("<IHB", data, place)
            place += header + size
            pending += data[place - size : place]
            if chunk_type in final_chunks:
                found.append(Record.FromString(pending))
                pending = b""
        return [getattr(record, kind) for record in found if record.HasField(kind)]

    return read
