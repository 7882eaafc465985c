"""A rule's terms as the kernel takes them: in 16-bit fixed point, or else in floats."""

import functools

import numpy as np

from rlnn.energies.packed.rows import INT16_MAX
from rlnn.searches.population.kernel import HALVINGS, WINDOW

# In fixed point a share counts in 65536ths, and a draw of noise in 2048ths, up to 16.
SHARE, DRAW = 2**16, 2**11
HEADROOM = 2.0**-HALVINGS
INERTIA_RANGE, DECAY_RANGE, LOG_RANGE = (-0.75, 1.25), (-0.5, 0.8), (-5, 3)


def tabulate(
    terms: dict[str, np.ndarray], temperatures: np.ndarray, reaches: np.ndarray, whole: bool
) -> np.ndarray:
    """The numbers that `kernel.sweep` reads for each stage and class. `reaches` bound gradients."""
    temperature = temperatures[:, None] * np.exp(terms["temperature"].clip(*LOG_RANGE))
    noise = temperature * np.exp(terms["noise"].clip(*LOG_RANGE))
    inertia, decay = terms["inertia"].clip(*INERTIA_RANGE), terms["decay"].clip(*DECAY_RANGE)
    undos = temperature * np.array([terms["undo_1"], terms["undo_2"], terms["undo_3"]])
    # [x ≠ y] = ½ + (1 − 2x)(y − ½), so the kernel can treat a past bit y as one more neighbour.
    bias = temperature * terms["bias"] + undos.sum(axis=0) / 2
    lean = temperature * terms["lean"] - undos.sum(axis=0) / 2
    scale, share, draw = np.ones(len(reaches)), 1, 1
    if whole:  # each class is scaled up as far as its largest number allows
        room = (8 * noise + np.abs([bias, lean, *undos]).sum(axis=0) / 2).max(axis=0)
        scale, share, draw = (INT16_MAX // np.maximum(reaches + 1, room)).clip(1), SHARE, DRAW
    energies = HEADROOM * scale * np.array([lean, share / draw * noise, bias, *undos])
    shares = -HEADROOM * inertia, HEADROOM * inertia * (1 - np.abs(decay)), decay / 2
    tables = np.stack(np.broadcast_arrays(scale, *energies, *np.multiply(share, shares)), axis=-1)
    return _as_int16(tables) if whole else tables.astype(np.float32)


@functools.cache
def exponentials(whole: bool) -> np.ndarray:
    """Exponential noise that all sweeps share. Each sweep reads a random window of it."""
    draws = np.random.default_rng(0).standard_exponential(32 * WINDOW, np.float32)
    return _as_int16(draws * DRAW) if whole else draws


def _as_int16(numbers: np.ndarray) -> np.ndarray:
    return np.rint(numbers).clip(-INT16_MAX, INT16_MAX).astype(np.int16)
