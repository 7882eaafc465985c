"""Puts a command's config together, and finds the classes that it chooses.

`model` and `data` each take a `class_path` beside that class's own arguments.
"""

from collections.abc import Mapping
from typing import Any

from lightning.pytorch import LightningDataModule, LightningModule

from rlnn.base.config_files import Config, read_config
from rlnn.base.errors import InputError
from rlnn.networks.class_paths import import_class
from rlnn.training.data import RolloutDataModule
from rlnn.training.module import RLNNModule
from rlnn.training.setup.flags import split_flags

#: Each section's default class, and the base class that a replacement must have.
CLASSES: dict[str, tuple[type, type]] = {
    "model": (RLNNModule, LightningModule),
    "data": (RolloutDataModule, LightningDataModule),
}


def compose(layers: list[str | Config], flags: list[str]) -> tuple[Config, list[str]]:
    """Merge `layers` over the defaults. Also return the flags that are left for LightningCLI."""
    early, flags = split_flags(flags)
    defaults = read_config("defaults")

    def read() -> Config:
        config = read_config(defaults, *layers)
        for section in CLASSES:
            config[section] = _flat(section, config.get(section))
        for key, value in early:
            config = _with_value(config, key, value)
        return config

    config = read()
    classes = {section: chosen_class(config, section) for section in CLASSES}
    for section, (usual, _) in CLASSES.items():
        if classes[section] is not usual:  # another class has defaults of its own
            del defaults[section]
    if not issubclass(classes["model"], RLNNModule):
        del defaults["validation"]
    return read(), flags


def chosen_class(config: Config, section: str) -> Any:
    usual, base = CLASSES[section]
    path = config.get(section, {}).get("class_path")
    return usual if path is None else import_class(f"{section}.class_path", path, base)


def _flat(name: str, section: object) -> Config:
    """Move the arguments under `init_args`, where LightningCLI puts them, up into the section."""
    if not isinstance(section, Mapping | None):
        raise InputError(f"{name} must hold keys and values, not {section!r}")
    keys = dict(section or {})
    nested = _flat(f"{name}.init_args", keys.pop("init_args")) if "init_args" in keys else {}
    return keys | nested


def _with_value(config: Config, key: str, value: Any) -> Config:
    """Set `key`. A dict that names a class replaces the old value, and other dicts are merged."""
    *parents, last = key.split(".")
    if key == "model.network" and isinstance(value, str):
        value = {"class_path" if "." in value else "name": value}
    if isinstance(value, Mapping) and value.keys() & {"name", "class_path"}:
        config = read_config(config, _nested([*parents, last], None))
    if parents in (["model"], ["data"]) and last == "class_path":  # the section's other keys stay
        return config | {parents[0]: config[parents[0]] | {last: value}}
    return read_config(config, _nested([*parents, last], value))


def _nested(keys: list[str], value: Any) -> Any:
    return {keys[0]: _nested(keys[1:], value)} if keys else value
