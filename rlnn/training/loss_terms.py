"""The weights of the loss's terms: their defaults, and their checks."""

import math
from collections.abc import Mapping
from typing import Any

from torch import nn

from rlnn.base.errors import InputError, require_choice
from rlnn.networks.guided import GuidedNetwork
from rlnn.networks.plain import PlainNetwork

TERMS = ("flips", "regularization", "temperature", "novelty", "final_novelty", "tabu")
PAPERS = {"flips": 5, "regularization": 0.5, "temperature": 0.0, "novelty": 0.0, "skip": False}
#: Under the paper's five flips a step, a short rollout never leaves its dense random start, so an
#: untrained network sees no good state. These rewards for exploring take the regulariser's place.
EXPLORING = PAPERS | {
    "regularization": 0.0,
    "temperature": 0.1,
    "novelty": 0.4,
    "final_novelty": 0.1,
    "skip": True,
    "gradient_clip": 1.0,
}


def missing_defaults(settings: Mapping[str, Any], network: nn.Module) -> dict[str, Any]:
    """Values for the module's settings that are None. Any part of a loss keeps the paper's."""
    gives_terms = any(settings[name] is not None for name in TERMS if name != "tabu")
    has_own_loss = gives_terms or settings["tabu"] or settings["loss"] != "erdos"
    explores = isinstance(network, PlainNetwork | GuidedNetwork) and not has_own_loss
    defaults = EXPLORING if explores else PAPERS
    return {name: value for name, value in defaults.items() if settings[name] is None}


def check_terms(settings: Mapping[str, Any]) -> None:
    for terms in {name: settings[name] for name in TERMS}, *(settings["by_source"] or {}).values():
        for name, value in terms.items():
            require_choice("key in model.by_source", name, TERMS)
            if not 0 <= (value or 0) < math.inf:
                raise InputError(f"model.{name} must be 0 or more, not {value!r}")
