"""What a checkpoint contributes to a command's config, and what the command may change."""

import copy
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from rlnn.base.config_files import Config
from rlnn.base.errors import InputError
from rlnn.models.checkpoint import read_checkpoint
from rlnn.problems import PROBLEMS
from rlnn.training.setup.run_folder import RunFolder, is_last_of_a_run

#: The weights belong to these keys.
FIXED = ("model.problem", "model.class_path", "model.network.")
#: The optimiser's saved state would override these.
FIXED_IN_FIT = (*FIXED, "model.learning_rate", "model.cosine_decay")
SECTIONS_WITH_A_CLASS = ("model", "data", "validation")
OUR_CLASS = re.compile(r"rlnn\.(training|callbacks)(\.[a-z_]+)+\.[A-Z]\w*")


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
        epoch = checkpoint["loops"]["fit_loop"]["epoch_progress"]["current"]["started"]
        return cls(path.resolve(), entry["config"], entry["run_id"], step, epoch)

    def inherited(self, command: str) -> Config:
        """The stored settings that cannot name code: loading a checkpoint must import nothing."""
        keys = "seed_everything", "model", "data", "rlsa", "validation"
        layer = {key: copy.deepcopy(self.config[key]) for key in keys if key in self.config}
        if layer["model"].get("problem") not in PROBLEMS:
            layer["model"].pop("problem", None)
        for section in self._foreign_classes():
            del layer[section]["class_path"]
        if "class_path" not in (layer.get("validation") or {}):
            layer.pop("validation", None)
        layer["trainer"] = {
            key: value
            for key, value in self.config["trainer"].items()
            if command == "fit" and _names_no_code(key, value)
        }
        for key, value in _leaves(layer):
            is_ours = key.removesuffix(".class_path") in SECTIONS_WITH_A_CLASS
            if not is_ours and any(mark in f"{key} {value}" for mark in ("class_path", "${")):
                raise InputError(f"{self.path} holds more than a plain value under {key}")
        if is_last_of_a_run(self.path):
            layer["trainer"]["default_root_dir"] = str(self.path.parent.parent)
        return layer

    def require_classes(self, config: Config) -> None:
        """The caller must name again each class that is not ours."""
        for section, path in self._foreign_classes().items():
            if section != "validation" and "class_path" not in config[section]:
                raise InputError(
                    f"{self.path} was made with the class {path}, and a checkpoint gets nothing "
                    f"imported; if you trust that class, pass --{section}.class_path {path}"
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
        print(f"rlnn: continuing from step {self.step}{note}", file=sys.stderr)

    def folder_under(self, root: Path) -> RunFolder | None:
        """The folder to continue in, if any: an earlier checkpoint would overwrite later work."""
        if is_last_of_a_run(self.path) and self.path.is_relative_to(root.resolve()):
            return RunFolder(self.path.parent, self.run_id)
        return None

    def _foreign_classes(self) -> dict[str, object]:
        paths = {
            key: (self.config.get(key) or {}).get("class_path") for key in SECTIONS_WITH_A_CLASS
        }
        return {
            key: path for key, path in paths.items() if path and not OUR_CLASS.fullmatch(str(path))
        }

    def _changes(self, config: Config) -> Iterator[tuple[str, Any, Any]]:
        old, new = dict(_leaves(self.config)), dict(_leaves(config))
        for key in old | new:
            if old.get(key) != new.get(key):
                yield key, old.get(key), new.get(key)


def _names_no_code(key: str, value: object) -> bool:
    """Most of the trainer's text arguments also take an import path."""
    plain_text = key in ("precision", "gradient_clip_algorithm", "max_time") or value == "cpu"
    return plain_text or isinstance(value, int | float | None)


def _leaves(config: Config, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in config.items():
        if isinstance(value, dict):
            yield from _leaves(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
