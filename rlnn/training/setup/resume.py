"""What a checkpoint contributes to a command's config, and what the command may change."""

import copy
import json
import logging
import re
import shlex
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from rlnn.base.config_files import Config
from rlnn.base.errors import InputError
from rlnn.networks.checkpoint import read_checkpoint
from rlnn.training.hyperparameters import keys_naming_code
from rlnn.training.loop_state import epochs_started
from rlnn.training.setup.run_folder import RunFolder, is_last_of_a_run

log = logging.getLogger(__name__)

#: These keys cannot change, since the stored weights depend on them.
FIXED = ("model.problem", "model.class_path", "model.network.", "model.features")
#: In `fit`, the optimiser's saved state would also override a change to these.
FIXED_IN_FIT = (*FIXED, "model.learning_rate", "model.cosine_decay", "optimizer", "lr_scheduler")
INHERITED = ("seed_everything", "model", "data", "rlsa", "validation", "optimizer", "lr_scheduler")
#: The allowlist of classes that a checkpoint may name in each section.
ALLOWED_CLASSES = {
    **dict.fromkeys(
        ("model", "data", "validation"), r"rlnn\.(training|callbacks)(\.[a-z_]+)+\.[A-Z]\w*"
    ),
    "optimizer": r"torch\.optim\.(\w+\.)?[A-Z]\w*",
    "lr_scheduler": r"(torch\.optim\.lr_scheduler|lightning\.pytorch\.cli)\.[A-Z]\w*",
}
#: The Trainer's arguments that can be a class path.
MAY_NAME_CODE = (
    "accelerator",
    "strategy",
    "logger",
    "callbacks",
    "profiler",
    "plugins",
    "model_registry",
)


@dataclass(frozen=True)
class Resume:
    path: Path
    config: Config
    run_id: str
    step: int
    epoch: int

    @classmethod
    def read(cls, path: Path) -> Self:
        checkpoint = read_checkpoint(path)
        entry, step = checkpoint["rlnn"], checkpoint["global_step"]
        if "config" not in entry:
            entry = {"config": _config_from_hyperparameters(checkpoint), "run_id": ""}
        epoch = epochs_started(checkpoint)
        return cls(path.resolve(), entry["config"], entry["run_id"], step, epoch)

    def inherited(self, command: str) -> Config:
        """The stored settings, without those that would import code from outside the allowlist."""
        layer = {key: copy.deepcopy(self.config[key]) for key in INHERITED if key in self.config}
        for key in self._naming_code():
            section, _, name = key.partition(".")
            del (layer[section] if name else layer)[name or section]
        layer["trainer"] = {
            key: value
            for key, value in self.config["trainer"].items()
            if command == "fit" and _is_inherited(key, value)
        }
        for key, value in _leaves(layer):
            is_vetted = key.removesuffix(".class_path") in (*ALLOWED_CLASSES, "model.network")
            if not is_vetted and any(mark in f"{key} {value}" for mark in ("class_path", "${")):
                raise InputError(f"{self.path} holds an object under {key}, not a plain value")
        if is_last_of_a_run(self.path):
            layer["trainer"]["default_root_dir"] = str(self.path.parent.parent)
        return layer

    def require_code_named(self, config: Config, flags: list[str]) -> None:
        """Require the caller to repeat each setting that names code, since none is inherited."""
        named = [*dict(_leaves(config)), *(flag.strip("-").partition("=")[0] for flag in flags)]
        for key, stored in self._naming_code().items():
            if key != "validation" and not any(f"{n}.".startswith(f"{key}.") for n in named):
                value = shlex.quote(stored if isinstance(stored, str) else json.dumps(stored))
                raise InputError(
                    f"{self.path} names code under {key}, and loading imports no code; "
                    f"if you trust it, pass --{key} {value}, or the run's config.yaml as --config"
                )

    def check(self, command: str, config: Config) -> None:
        """Refuse the changes that could not take effect."""
        if command == "fit" and 0 <= config["trainer"].get("max_epochs", -1) < self.epoch:
            raise InputError(f"trainer.max_epochs must be at least {self.epoch}, as in {self.path}")
        for key, old, new in self._changes(config):
            if key.startswith(FIXED_IN_FIT if command == "fit" else FIXED):
                raise InputError(
                    f"{key} is {old!r} in {self.path} and cannot change to {new!r}; "
                    f"pass --{key} {old}, or leave out --ckpt_path"
                )

    def announce(self, config: Config) -> None:
        changes = [
            f"{key} {old!r} -> {new!r}"
            for key, old, new in self._changes(config)
            if key != "trainer.default_root_dir"
        ]
        note = f", with {', '.join(changes)}" if changes else ""
        log.info("continuing from step %s%s", self.step, note)

    def folder_under(self, root: Path) -> RunFolder | None:
        """The folder to continue in. Only last.ckpt has one, so that no later work is lost."""
        if is_last_of_a_run(self.path) and self.path.is_relative_to(root.resolve()):
            return RunFolder(self.path.parent, self.run_id)
        return None

    def _naming_code(self) -> dict[str, Any]:
        model = self.config["model"]
        found = {f"model.{key}": model[key] for key in keys_naming_code(model)}
        for section, allowed in ALLOWED_CLASSES.items():
            path = (self.config.get(section) or {}).get("class_path")
            if path and not re.fullmatch(allowed, str(path)):
                is_flat = section in ("model", "data")
                found |= (
                    {f"{section}.class_path": path} if is_flat else {section: self.config[section]}
                )
        return found

    def _changes(self, config: Config) -> Iterator[tuple[str, Any, Any]]:
        old, new = dict(_leaves(self.config)), dict(_leaves(config))
        for key in old | new:
            if old.get(key) != new.get(key):
                yield key, old.get(key), new.get(key)


def _config_from_hyperparameters(checkpoint: dict[str, Any]) -> Config:
    """Rebuild a config from the hyperparameters, which are all that a plain Trainer stores."""
    model, data = (checkpoint.get(f"{kind}hyper_parameters", {}) for kind in ("", "datamodule_"))
    return {"seed_everything": 0, "model": model, "data": data, "trainer": {}}


def _is_inherited(key: str, value: object) -> bool:
    """Whether a trainer's argument is inherited. A GPU is not, since this machine may lack one."""
    if key not in MAY_NAME_CODE:
        return key != "default_root_dir"
    is_word = isinstance(value, str) and re.fullmatch(r"[a-z_]+", value) is not None
    return isinstance(value, bool | None) or (is_word and (key != "accelerator" or value == "cpu"))


def _leaves(config: Config, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
