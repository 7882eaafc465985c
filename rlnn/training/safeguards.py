"""The callbacks that every run has, under `fit` and under a Trainer of the user's own."""

from collections.abc import Iterable

from lightning.pytorch import Callback

from rlnn.training.finite import StopWhenNotFinite
from rlnn.training.loop_state import ShareValidationClock
from rlnn.training.seeding import SeedEachStep


def missing_safeguards(callbacks: Iterable[Callback]) -> list[Callback]:
    present = {type(callback) for callback in callbacks}
    needed = StopWhenNotFinite, SeedEachStep, ShareValidationClock
    return [kind() for kind in needed if kind not in present]
