"""Runs `fit`, `validate` or `test` in a run folder, with its logs."""

import logging
import os
import shlex
import signal
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

from lightning.pytorch.plugins.environments import SLURMEnvironment
from lightning.pytorch.utilities.exceptions import MisconfigurationException, SIGTERMException

from rlnn.base.config_files import Config
from rlnn.base.errors import InputError, ObjectiveError
from rlnn.networks.checkpoint import read_checkpoint
from rlnn.networks.stored import read_stored, write_stored
from rlnn.training.loop_state import set_root_dir
from rlnn.training.setup.assembly import Assembly
from rlnn.training.setup.checkpoint_io import AtomicCheckpointIO
from rlnn.training.setup.composition import compose
from rlnn.training.setup.csv_log import CSVLog
from rlnn.training.setup.fine_tuning import StartingWeights
from rlnn.training.setup.resume import Resume
from rlnn.training.setup.run_folder import BEST, LAST, MODEL, RunFolder
from rlnn.training.setup.threads import training_threads
from rlnn.training.setup.tracking import tracking

log = logging.getLogger(__name__)

NEEDLESS_WARNINGS = (
    "LeafSpec.* is deprecated",  # Lightning's own use of torch
    "smaller than the logging interval",  # steps are counted across epochs
    "your dataloader is not resumable",  # ours skips the batches that are done
    "configure_optimizers` will be overridden",  # as the config's `optimizer` asks
    "predict returned None",  # each result is reported when it is found
)


def launch(
    command: str,
    configs: list[str],
    flags: list[str],
    ckpt_path: Path | None,
    init_from: str | None,
) -> int:
    """Settings come from the defaults, the checkpoint, configs and flags. Later ones win."""
    quieten_lightning()
    resume = Resume.read(ckpt_path) if ckpt_path else None
    inherited = resume.inherited(command) if resume else {}
    layers: list[str | Config] = [
        inherited,
        *configs,
        {"init_from": init_from} if init_from else {},
    ]
    given, rest = compose(layers, flags)
    start = None
    if resume:  # its weights are later than those that its run began with
        resume.require_code_named(given, rest)
    elif given.get("init_from"):
        start = StartingWeights(str(given["init_from"]))
        given, rest = start.compose(layers, flags)
    assembly = Assembly(command, given, rest)
    if start:
        start.load_into(assembly.model)
    trainer, config = assembly.trainer, assembly.settings()
    if resume:
        resume.check(command, config)

    root = Path(trainer.default_root_dir)
    trains = command == "fit" and not config["trainer"].get("fast_dev_run")
    continued = resume.folder_under(root) if resume and trains else None
    label = Path(configs[-1]).stem if configs else config["model"].get("problem", "run")
    folder = continued or RunFolder.new(root, label if command == "fit" else f"{command}-{label}")
    folder = replace(folder, id=os.environ.get("WANDB_RUN_ID") or folder.id)
    if SLURMEnvironment.detect():  # Lightning would resume from any run's hpc_ckpt in the root
        set_root_dir(trainer, folder.path)
    trainer.strategy.checkpoint_io = AtomicCheckpointIO(folder.id, config)
    trainer.loggers = [CSVLog(folder.path, resume.step if resume else 0), *assembly.loggers]

    try:
        with interruptible(), training_threads(assembly.model), ExitStack() as stack:
            if trainer.is_global_zero:
                stack.enter_context(folder.occupy(config))
                log.info("this run's folder is %s", folder.path)
                if resume and command == "fit":
                    resume.announce(config)
                if not resume and not start and command != "fit":
                    log.warning("without --ckpt_path, the network is untrained")
                if assembly.wants_wandb:
                    trainer.loggers.append(
                        stack.enter_context(tracking(folder, config, bool(continued)))
                    )
                stack.enter_context(_export_or_advise(folder.path))
            run = getattr(trainer, command)
            run(assembly.model, datamodule=assembly.datamodule, ckpt_path=resume and resume.path)
    except SIGTERMException:
        return 128 + signal.SIGTERM
    except (MisconfigurationException, ValueError) as error:
        # Lightning can check that argument only once it knows the length of an epoch.
        if isinstance(error, ValueError) and "`val_check_interval`" not in str(error):
            raise
        raise InputError(str(error)) from None
    return 0


@contextmanager
def interruptible() -> Iterator[None]:
    """Raise KeyboardInterrupt on Ctrl-C, which Lightning turns into exit status 1."""
    try:
        yield
    except SystemExit as stop:
        is_ctrl_c = isinstance(stop.__context__, KeyboardInterrupt)
        raise (KeyboardInterrupt if is_ctrl_c else stop) from None


@contextmanager
def _export_or_advise(folder: Path) -> Iterator[None]:
    """Export the best weights if the block succeeds. If it is stopped, say how to resume."""
    try:
        yield
    except (SystemExit, OSError, ObjectiveError):
        if (folder / LAST).exists():
            last = shlex.quote(str(folder / LAST))
            sys.stderr.write("\n")  # ends the line of the progress bar
            log.warning("stopped; to continue, add --ckpt_path %s", last)
        raise
    kept = [folder / name for name in (BEST, LAST) if (folder / name).exists()]
    if kept and "model" in read_checkpoint(kept[0])["rlnn"]:
        write_stored(read_stored(kept[0]), folder / MODEL)
        log.info("exported %s as %s", kept[0].name, folder / MODEL)


def quieten_lightning() -> None:
    """Hide Lightning's start-up messages and tips. Warnings about the run still show."""
    for message in NEEDLESS_WARNINGS:
        warnings.filterwarnings("ignore", f".*{message}")
    for package in ("lightning.pytorch", "lightning.fabric"):
        logging.getLogger(f"{package}.utilities").setLevel(logging.WARNING)
        logging.getLogger(f"{package}.accelerators").setLevel(logging.WARNING)
