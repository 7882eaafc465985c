"""Keeps the tests away from the user's cache and W&B account."""

import os
import shutil
import tempfile
from pathlib import Path
from unittest import mock

import pytest


def pytest_configure(config):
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
