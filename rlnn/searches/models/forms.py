"""Recognises the structure of a model, whichever problem built it."""

from typing import Any

from rlnn.energies.constrained.model import Model
from rlnn.energies.constrained.terms import Term


def on_one_block(model: Model, distinct: bool, *kinds: type[Term]) -> list[Any]:
    """The model's terms, if they are one of each kind, on one block of choices; or else none."""
    blocks = model.variables.blocks
    if len(blocks) != 1 or (blocks[0].count, blocks[0].distinct) != (
        len(model.variables),
        distinct,
    ):
        return []
    terms = [term for kind in kinds for term in model.terms if isinstance(term, kind)]
    is_all = len(terms) == len(model.terms) and tuple(map(type, terms)) == kinds
    return terms if is_all else []
