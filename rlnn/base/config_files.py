"""Finds YAML configs by path or shipped name, and merges them with OmegaConf."""

import os
from collections.abc import Iterator, Mapping
from importlib import resources
from pathlib import Path
from typing import Any, cast

import yaml
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from rlnn.base.errors import InputError
from rlnn.base.versions import CONFIG_FORMAT, require_format

Config = dict[str, Any]
#: The keys of a config's `rlsa` section.
RLSA_KEYS = ("chains", "steps", "flips", "temperature", "penalty")


def shipped_configs() -> dict[str, Path]:
    folder = Path(str(resources.files("rlnn.configs")))
    files = sorted(folder.rglob("*.yaml"))
    return {file.relative_to(folder).with_suffix("").as_posix(): file for file in files}


def find_config(name: str | os.PathLike[str], beside: Path = Path()) -> Path:
    """A shipped config by its name, or else the file at that path, which may start at `beside`."""
    shipped = shipped_configs()
    if name in shipped:
        return shipped[str(name)]
    if (beside / name).exists() and not (beside / name).is_dir():
        return beside / name
    raise InputError(f"no config {str(name)!r}; give a YAML file, or one of {', '.join(shipped)}")


def read_config(*layers: str | os.PathLike[str] | Mapping[str, Any]) -> Config:
    """Merge configs, later ones winning. `${a.b}` may refer to a key in any of them."""
    merged: Config = {}
    for layer in layers:
        for part in [layer] if isinstance(layer, Mapping) else _parts(find_config(layer)):
            merged = _merge(merged, part)
    try:
        resolved = OmegaConf.to_container(OmegaConf.create(merged), resolve=True)
    except OmegaConfBaseException as error:
        raise InputError(f"config key {error.full_key}: {str(error).splitlines()[0]}") from None
    return cast(Config, resolved)


def _parts(path: Path, children: tuple[Path, ...] = ()) -> Iterator[Config]:
    """What the file `extends`, and then the file."""
    if path.resolve() in children:
        raise InputError(f"{path} extends itself")
    try:
        with path.open("rb") as file:  # as bytes, so that YAML's own encoding rules apply
            content = OmegaConf.to_container(OmegaConf.load(file))
    except (yaml.YAMLError, OmegaConfBaseException, OSError) as error:
        raise InputError(f"cannot read {path}: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold keys and values")
    require_format(path, content.pop("format_version", CONFIG_FORMAT), CONFIG_FORMAT)
    parents = content.pop("extends", [])
    for parent in parents if isinstance(parents, list) else [parents]:
        yield from _parts(find_config(str(parent), path.parent), (*children, path.resolve()))
    yield cast(Config, content)


def _merge(base: Any, overlay: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(overlay, Mapping)):
        return overlay
    # Another architecture or class takes other arguments, so the old ones must go.
    old, new = (part.get("class_path", part.get("name")) for part in (base, overlay))
    if old and new and old != new:
        return overlay
    return {**base, **{key: _merge(base.get(key), value) for key, value in overlay.items()}}
