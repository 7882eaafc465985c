"""A rule's terms as the kernel takes them: in 16-bit fixed point, or else in floats."""

import functools

import numpy as np

from rlnn.energies.packed.lane_energy import LaneEnergy, pack_for_lanes
from rlnn.energies.packed.rows import INT16_MAX
from rlnn.energies.quadratic import Energy
from rlnn.searches.population import kernel

#: The largest whole gradient, which leaves the noise and the biases some room above it.
STEEPEST = 2**13
# Weights are rounded only if nine in ten come to this many units. Beside a penalty, few do.
FEWEST_STEPS = 8
# In fixed point a share counts in 65536ths, and a draw of noise in 2048ths, up to 16.
SHARE, DRAW = 2**16, 2**11
# Gradients are scaled by this, so that the momentum and the lean can be added without overflow.
HEADROOM = 1 / 4
INERTIA_RANGE, DECAY_RANGE, LOG_RANGE = (-0.75, 1.25), (-0.5, 0.8), (-5, 3)
BIASES = {
    kernel.BIAS: "bias",
    kernel.UNDO_1: "undo_1",
    kernel.UNDO_2: "undo_2",
    kernel.UNDO_3: "undo_3",
    kernel.LEAN: "lean",
}


def pack(energy: Energy, steepest: float) -> tuple[float, LaneEnergy]:
    """As `pack_for_lanes`, but rounded to int16 if that loses little: it is twice as fast.

    The states that a search offers are scored with the exact energy.
    """
    unit, packed = pack_for_lanes(energy, steepest)
    if energy.uniform or (packed.linear.dtype.kind == "i" and packed.steepest <= STEEPEST):
        return unit, packed
    unit = steepest / STEEPEST
    values, halfway = energy.coupling.data / unit, np.full(energy.nodes, 0.5)
    if (np.abs(values) < FEWEST_STEPS).sum() > len(values) / 10:
        linear, values = (energy.linear / unit).astype(np.float32), values.astype(np.float32)
    else:
        # Rounding the field at the middle keeps a cut symmetric, so couplings are even.
        rounded = energy.coupling.copy()
        rounded.data = 2 * np.rint(values / 2)
        linear = np.rint(energy.gradient(halfway) / unit) - rounded @ halfway
        linear, values = linear.astype(np.int16), rounded.data.astype(np.int16)
    return unit, packed._replace(linear=linear, values=values, steepest=float(STEEPEST))


def tabulate(
    terms: dict[str, np.ndarray], temperatures: np.ndarray, reaches: np.ndarray, whole: bool
) -> np.ndarray:
    """A row of `kernel.COLUMNS` for each stage and class. `reaches` bound their gradients."""
    temperature = temperatures[:, None] * np.exp(terms["temperature"].clip(*LOG_RANGE))
    noise = temperature * np.exp(terms["noise"].clip(*LOG_RANGE))
    inertia, decay = terms["inertia"].clip(*INERTIA_RANGE), terms["decay"].clip(*DECAY_RANGE)
    biases = {column: temperature * terms[name] for column, name in BIASES.items()}
    scale, share, draw = np.ones(len(reaches)), 1, 1
    if whole:  # each class is scaled up as far as its largest number allows
        room = (8 * noise + sum(map(np.abs, biases.values())) / 2).max(axis=0)
        scale, share, draw = (INT16_MAX // np.maximum(reaches + 1, room)).clip(1), SHARE, DRAW

    tables = np.empty((*noise.shape, kernel.COLUMNS))
    tables[..., kernel.SCALE] = scale
    tables[..., kernel.NOW] = share * HEADROOM * (1 - inertia)
    tables[..., kernel.LATER] = share * HEADROOM * inertia * (1 - np.abs(decay))
    tables[..., kernel.HALF_DECAY] = share * decay / 2
    tables[..., kernel.NOISE] = share / draw * HEADROOM * scale * noise
    for column, bias in biases.items():
        tables[..., column] = HEADROOM * scale * bias
    tables = tables.reshape(len(temperatures), -1)
    return _as_int16(tables) if whole else tables.astype(np.float32)


@functools.cache
def exponentials(whole: bool) -> np.ndarray:
    """Exponential noise that all sweeps share. Each sweep reads a random window of it."""
    draws = np.random.default_rng(0).standard_exponential(32 * kernel.WINDOW, np.float32)
    return _as_int16(draws * DRAW) if whole else draws


def _as_int16(numbers: np.ndarray) -> np.ndarray:
    return np.rint(numbers).clip(-INT16_MAX, INT16_MAX).astype(np.int16)
