"""A sampler's settings as a config: `tune` writes one, and `solve` and `evaluate` read it.

RLSA's settings are in the section `rlsa`, which `fit` reads too. Any others are in `sampler`.
"""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from rlnn.base.config_files import RLSA_KEYS, read_config
from rlnn.base.errors import InputError, require_above, require_choice, require_count
from rlnn.base.storage import atomic_path
from rlnn.base.versions import CONFIG_FORMAT

SECTIONS = {"rlsa": RLSA_KEYS, "sampler": ("method", "method_args", "evaluations", *RLSA_KEYS)}


def read_rlsa_config(name: str | os.PathLike[str]) -> dict[str, Any]:
    """The keywords of `rlnn.solve` that a file or a shipped config holds."""
    config = read_config("defaults", name)
    section = "sampler" if "sampler" in config else "rlsa"
    settings = config.get(section)
    if not isinstance(settings, dict):
        raise InputError(f"{name} has no `rlsa` section with any of {', '.join(RLSA_KEYS)}")
    # A task states its penalty once, for the network and for RLSA.
    if isinstance(model := config["model"], dict) and "problem" in model:
        settings = {"penalty": model["penalty"]} | settings
    arguments = model.get("problem_args") if isinstance(model, dict) else None
    try:
        return _checked(section, settings) | ({"problem_args": arguments} if arguments else {})
    except InputError as error:
        raise InputError(f"{name}: {error}") from None


def configured(keywords: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `rlnn.solve`, with their `config`'s settings for those that are left out."""
    if keywords["checkpoint"] is not None:
        raise InputError("config holds a sampler's settings, so it does not go with a checkpoint")
    if not isinstance(config := keywords["config"], str | os.PathLike):
        raise InputError(f"config must be a file or a task's name, not a {type(config).__name__}")
    settings = read_rlsa_config(config)
    if keywords["time_limit"] is not None or keywords["evaluations"] is not None:
        settings.pop("steps", None)
    if keywords["time_limit"] is not None or keywords["steps"] is not None:
        settings.pop("evaluations", None)
    if "method" in settings and keywords["method"] not in (None, settings["method"]):
        raise InputError(f"{config} holds settings for {settings['method']}; leave out method")
    merged = {**keywords, **{key: settings[key] for key in settings if keywords[key] is None}}
    if isinstance(keywords["method_args"], Mapping):
        merged["method_args"] = {**settings.get("method_args", {}), **keywords["method_args"]}
    return merged


def require_replaceable(path: Path) -> None:
    """Refuse a file that holds more than `write_rlsa_config` would put in its place."""
    try:
        content = yaml.safe_load(path.read_bytes()) if path.exists() else None
    except yaml.YAMLError:
        content = "text"
    if content and not (
        isinstance(content, dict) and content.keys() <= {"format_version", *SECTIONS}
    ):
        raise InputError(f"{path} holds more than RLSA's settings; choose another --output")


def write_rlsa_config(path: Path, settings: Mapping[str, Any]) -> None:
    section = "rlsa" if settings.keys() <= set(RLSA_KEYS) else "sampler"
    config = {"format_version": CONFIG_FORMAT, section: _checked(section, settings)}
    with atomic_path(path) as draft:
        draft.write_text(yaml.safe_dump(config, sort_keys=False), encoding="utf-8")


def _checked(section: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings as plain values, without those that are None."""
    checked: dict[str, Any] = {}
    for key, value in settings.items():
        require_choice(f"{section} key", key, SECTIONS[section])
        if value is None:
            continue
        if key in ("method", "method_args"):
            if not isinstance(value, kind := str if key == "method" else dict):
                raise InputError(f"{key} must be a {kind.__name__}, not {value!r}")
            checked[key] = value
        elif key in ("temperature", "penalty"):
            require_above(key, value, 1 if key == "penalty" else 0)
            checked[key] = float(value)
        else:
            require_count(key, value, least=0 if key == "steps" else 1)
            checked[key] = int(value)
    return checked
