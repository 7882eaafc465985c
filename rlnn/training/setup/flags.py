"""Parses the flags that LightningCLI cannot, and passes on the rest.

`wandb agent` writes values as Python prints them, and a nested parameter as one dict. A class,
a network or a loss decides which other keys there are, so these are applied first.
"""

import ast
import json
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from omegaconf import OmegaConf

from rlnn.base.errors import InputError

SECTIONS = ("model", "data", "trainer", "rlsa")
APPLIED_FIRST = ("model.class_path", "data.class_path", "model.network", "model.loss")


def split_flags(words: list[str]) -> tuple[list[tuple[str, Any]], list[str]]:
    """Return the keys that are applied first, with their values, and the other flags."""
    early, others = [], []
    for flag, text in _pairs(words):
        if text is None:
            others.append(flag)
            continue
        for key, value in _expanded(flag.removeprefix("--"), _python_to_json(text)):
            if f"{key}.".startswith(tuple(f"{first}." for first in APPLIED_FIRST)):
                early.append((key, _parsed(key, value)))
            else:
                others.append(f"--{key}={value}")
    return early, others


def _pairs(words: list[str]) -> Iterator[tuple[str, str | None]]:
    rest = list(words)
    while rest:
        word = rest.pop(0)
        flag, equals, text = word.partition("=")
        if word.startswith("--") and equals:
            yield flag, text
        elif word.startswith("--") and rest and not rest[0].startswith("--"):
            yield flag, rest.pop(0)
        else:
            yield word, None


def _python_to_json(text: str) -> str:
    if text == "None" or text.startswith(("{", "[")):
        with suppress(ValueError, SyntaxError, TypeError):
            return json.dumps(ast.literal_eval(text))
    return text


def _expanded(key: str, text: str) -> Iterator[tuple[str, str]]:
    """Expand a section's dict into a flag for each key, so that its other keys are kept."""
    is_dotted_name = "." in text and "/" not in text and not text.startswith("{")
    if key in ("model", "data") and is_dotted_name:
        is_file = text.endswith((".yaml", ".yml", ".json"))
        yield key if is_file else f"{key}.class_path", text
    elif key.removesuffix(".init_args") in SECTIONS and text.startswith("{"):
        for name, value in _parsed(key, text).items():
            inner = value if isinstance(value, str) else json.dumps(value)
            yield from _expanded(f"{key}.{name}", inner)
    elif key.startswith(("model.init_args.", "data.init_args.")):
        yield key.replace(".init_args", "", 1), text
    else:
        yield key, text


def _parsed(key: str, text: str) -> Any:
    try:
        content: Any = OmegaConf.to_container(OmegaConf.from_dotlist([f"value={text}"]))
    except Exception as error:  # YAML's errors, and OmegaConf's own
        raise InputError(f"--{key}: cannot read {text!r}: {' '.join(str(error).split())}") from None
    return content["value"]
