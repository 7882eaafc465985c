"""LightningCLI: from a config and flags to the module, the data and the trainer."""

import copy
import inspect
import sys
import warnings
from argparse import ArgumentError
from typing import Any

import yaml
from jsonargparse import Namespace
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch import Callback, Trainer
from lightning.pytorch.callbacks import Checkpoint, ProgressBar
from lightning.pytorch.cli import LightningArgumentParser, LightningCLI

from rlnn.base.config_files import RLSA_KEYS, Config
from rlnn.base.errors import InputError, InputWarning, UsageError, require_choice, require_count
from rlnn.samplers.settings import Settings
from rlnn.training.ranks import hardware
from rlnn.training.safeguards import missing_safeguards
from rlnn.training.setup.composition import CLASSES, chosen_class
from rlnn.training.setup.progress_lines import ProgressLines

#: The precisions that keep the weights and the energies in float32.
PRECISIONS = ("32-true", "32", "bf16-mixed", "bf16", "16-mixed", "16")
SETTINGS = [key for key in RLSA_KEYS if key != "penalty"]
#: An abbreviation would stop working as soon as a longer key is added.
STRICT_PARSER = {"exit_on_error": False, "allow_abbrev": False}


class Assembly(LightningCLI):
    """Validates a config and builds the module, the data and the trainer. It writes no file."""

    def __init__(self, command: str, config: Config, flags: list[str]) -> None:
        self._base = copy.deepcopy(config)
        classes = {section: chosen_class(config, section) for section in CLASSES}
        self._class_paths = {}
        for section, (usual, _) in CLASSES.items():
            path = self._base.get(section, {}).pop("class_path", None)
            if classes[section] is not usual:
                self._class_paths[section] = path
        try:
            super().__init__(
                classes["model"],
                classes["data"],
                args=flags,
                run=False,
                parser_kwargs={"prog": f"rlnn {command}", **STRICT_PARSER},
                save_config_callback=None,
                load_from_checkpoint_support=False,  # its checkpoints name code to import
            )
        except (ArgumentError, MisconfigurationException, ValueError) as error:
            message = " ".join(str(error).split())
            kind = UsageError if message.startswith("unrecognized arguments") else InputError
            raise kind(message) from None

    def add_arguments_to_parser(self, parser: LightningArgumentParser) -> None:
        parser.add_argument(
            "--rlsa",
            type=dict[str, int | float] | None,
            help=f"The {', '.join(SETTINGS)} of the RLSA that validation compares with.",
        )
        parser.add_argument(
            "--init_from", type=str | None, help="The network that a new run starts from."
        )
        parser.add_subclass_arguments(Callback, "validation", fail_untyped=False)
        parser.add_argument(
            "--safeguards", type=list[Callback], help="The callbacks that every run has."
        )
        parser.link_arguments("rlsa", "validation.init_args.rlsa", _without_penalty)

    def parse_arguments(self, parser: LightningArgumentParser, args: Any) -> None:
        self.config = parser.parse_args(["--config", yaml.safe_dump(self._base), *args])
        if not 0 <= self.config.seed_everything < 2**32:
            raise InputError("seed_everything must be from 0 to 2**32 - 1")

    def before_instantiate_classes(self) -> None:
        for key in ("log_every_n_steps", "accumulate_grad_batches", "check_val_every_n_epoch"):
            if self.config.trainer[key] is not None:  # Lightning would divide by a zero
                require_count(f"trainer.{key}", self.config.trainer[key])
        if self.config.trainer.precision is not None:
            require_choice("trainer.precision", str(self.config.trainer.precision), PRECISIONS)
        if self.config.get("lr_scheduler") and not self.config.get("optimizer"):
            raise InputError("lr_scheduler needs an optimizer too, such as --optimizer Adam")
        if self.config.get("optimizer") and self.config.get("model.cosine_decay"):
            message = "optimizer replaces model.learning_rate and model.cosine_decay"
            warnings.warn(
                f"{message}; for a schedule, add lr_scheduler", InputWarning, stacklevel=1
            )
        if self.config.rlsa is not None:
            _check_rlsa(self.config.rlsa, self.config.get("model.penalty"))

    def instantiate_trainer(self, **kwargs: Any) -> Trainer:
        given: Namespace = self.config_init.trainer
        logger = False if given.fast_dev_run else given.logger
        self.wants_wandb = logger in (None, True)
        self.loggers = [] if self.wants_wandb else _as_list(logger)
        slots = self.config_init.safeguards, given.callbacks, self.config_init.get("validation")
        callbacks = [callback for slot in slots for callback in _as_list(slot)]
        callbacks += missing_safeguards(callbacks)
        if given.enable_checkpointing is False or given.fast_dev_run:
            callbacks = [callback for callback in callbacks if not isinstance(callback, Checkpoint)]
        has_own_bar = any(isinstance(callback, ProgressBar) for callback in callbacks)
        if given.enable_progress_bar is not False and not has_own_bar and not sys.stdout.isatty():
            callbacks.append(ProgressLines())
        kwargs |= hardware(given.as_dict(), getattr(self.model, "cpu_only", False))
        return super().instantiate_trainer(callbacks=callbacks, logger=False, **kwargs)

    def settings(self) -> Config:
        """The whole config as plain values, in the form that `fit --config` reads."""
        config = yaml.safe_load(self.parser.dump(self.config, skip_none=False))
        for section, part in {"model": self.model, "data": self.datamodule}.items():
            path = self._class_paths.get(section)
            resolved = part.resolved_settings() if hasattr(part, "resolved_settings") else {}
            config[section] = ({"class_path": path} if path else {}) | config.get(section, {})
            config[section] |= resolved
        # Trainer arguments at their defaults are left out, since a later Lightning may drop some.
        usual = inspect.signature(Trainer).parameters
        changed = {k: v for k, v in config["trainer"].items() if v != usual[k].default}
        unset = [
            key for key in ("optimizer", "lr_scheduler", "init_from") if config.get(key) is None
        ]
        return {key: config[key] for key in config if key not in unset} | {"trainer": changed}


def _without_penalty(settings: dict[str, Any] | None) -> dict[str, Any] | None:
    return settings and {key: value for key, value in settings.items() if key != "penalty"}


def _check_rlsa(settings: dict[str, Any], penalty: float | None) -> None:
    for key in settings:
        require_choice("rlsa key", key, RLSA_KEYS)
    # A config from `tune` states the penalty, but both methods sample the model's energy.
    if penalty is not None and settings.get("penalty", penalty) != penalty:
        raise InputError(f"rlsa.penalty must equal model.penalty, which is {penalty}")
    # Without flips and temperature, both are chosen for each instance.
    needed = SETTINGS if settings.keys() & {"flips", "temperature"} else ("chains", "steps")
    if missing := [key for key in needed if key not in settings]:
        raise InputError(f"rlsa needs {' and '.join(missing)} too")
    try:
        Settings(**{key: settings.get(key, 1) for key in SETTINGS})
    except InputError as error:
        raise InputError(f"rlsa: {error}") from None


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value] if value else []
