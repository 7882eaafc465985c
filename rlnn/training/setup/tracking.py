"""Logs to Weights & Biases without a prompt: online if possible, and otherwise offline."""

import logging
import os
import shlex
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import wandb
from lightning.pytorch.loggers import WandbLogger

from rlnn.base.config_files import Config
from rlnn.training.setup.run_folder import MODEL, RunFolder

log = logging.getLogger(__name__)


@contextmanager
def tracking(folder: RunFolder, config: Config, continued: bool = False) -> Iterator[WandbLogger]:
    """Start a W&B run. If it is online and the block succeeds, upload the exported weights."""
    os.environ.setdefault("WANDB_ERROR_REPORTING", "false")  # no crash reports to a third party
    run = _start(folder, config, continued)
    run.define_metric("*", step_metric="trainer/global_step")
    if run.offline:
        place = shlex.quote(str(Path(run.dir).parent))
        log.info("W&B is offline; to upload this run: wandb sync %s", place)
    exit_code = 1
    try:
        yield WandbLogger(experiment=run)
        if not (run.offline or run.disabled) and (folder.path / MODEL).exists():
            upload_model(run, folder.path / MODEL)
        exit_code = 0
    finally:
        run.finish(exit_code)
        wandb.teardown()  # ends its service process, and forgets its settings


def upload_model(run: wandb.Run, path: Path) -> None:
    run.log_artifact(path, name=f"model-{run.id}", type="model")


def _start(folder: RunFolder, config: Config, continued: bool) -> wandb.Run:
    settings = wandb.setup().settings

    def start(mode: Literal["online", "offline", "disabled"]) -> wandb.Run:
        # An argument would override W&B's own setting, so None is passed where the user made one.
        return wandb.init(
            project=None if settings.project else "rlnn",
            name=None if settings.run_name or continued else folder.path.name,
            id=None if settings.run_id else folder.id,
            dir=folder.path,
            config=config,
            mode=mode,
            resume="allow" if (continued or mode == "online") and not settings.resume else None,
            settings=wandb.Settings(console="off", silent=mode != "online"),
        )

    if settings.mode == "online":
        try:
            if wandb.login(prompt=False, verify=False):
                return start("online")
        except Exception as error:  # W&B also lets the errors of its dependencies through
            log.warning("cannot use W&B online: %s", error)
            wandb.teardown()  # releases the run's id
    return start("disabled" if settings.mode == "disabled" else "offline")
