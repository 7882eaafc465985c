import os
import runpy
import subprocess
import sys

import numba
import numpy as np
import pytest

from rlnn.simd import lanes, words
from rlnn.simd.bits import pack_bits
from rlnn.simd.compiling import kernel
from rlnn.simd.lanes import load, repeat, store, stored, where
from rlnn.simd.numerics import exp2, random_bits, uniforms


@kernel
def exponentiate(powers):
    for start in range(0, len(powers), 64):
        store(powers, start, exp2(load(powers, start)))


@kernel
def draw(numbers):
    for block in range(len(numbers) // 64):
        store(numbers, block * 64, uniforms(random_bits(7, block)))


@kernel
def keep_where(mask, numbers):
    store(numbers, 0, where(stored(mask), load(numbers, 0), repeat(np.int8(-1))))


def test_the_vector_exponential_is_accurate():
    exponents = np.linspace(-100, 100, 2**20, dtype=np.float32)
    exponentiate(powers := exponents.copy())
    assert np.abs(powers / 2 ** exponents.astype(float) - 1).max() < 4e-6


@pytest.mark.parametrize("lag", [1, 2, 3, 4, 16, 64, 66, 128, 1024])
def test_draws_are_uniform_and_unrelated(lag):
    draw(numbers := np.empty(2**20, np.float32))
    cells, *_ = np.histogram2d(numbers[lag:], numbers[:-lag], bins=32, range=[[0, 1], [0, 1]])
    assert cells.var() / cells.mean() == pytest.approx(1, abs=6 / 32)  # as Poisson counts do
    assert np.mean(numbers < 1e-3) == pytest.approx(1e-3, rel=0.15)


def test_stored_masks_keep_the_order_of_the_lanes():
    rng = np.random.default_rng(0)
    numbers, chosen = rng.integers(128, size=64, dtype=np.int8), rng.random(64) < 0.5
    expected = np.where(chosen, numbers, -1)
    keep_where(np.packbits(chosen, bitorder="little").view(np.int64)[0], numbers)
    assert np.array_equal(numbers, expected)


def test_they_do_so_without_wide_vector_instructions():
    test = test_stored_masks_keep_the_order_of_the_lanes.__name__
    program = f"import runpy; runpy.run_path({__file__!r})[{test!r}]()"
    plain_cpu = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, "-c", program], env=plain_cpu, check=True)


@pytest.mark.parametrize("has_mask_registers", [False, True])
def test_words_are_unpacked_and_counted_alike_on_any_cpu(has_mask_registers, monkeypatch):
    monkeypatch.setattr(lanes, "cpu_has", lambda feature: has_mask_registers)
    module = runpy.run_path(words.__file__)
    to_mask, to_word = module["to_mask"], module["to_word"]
    tally, counts_in = module["tally"], module["counts_in"]

    @numba.njit
    def count(some, counts):
        tallies = tally(0)
        for word in some:
            tallies += tally(word)
        store(counts, 0, where(to_mask(some[0]), counts_in(tallies), -1))
        return to_word(load(counts, 0) == len(some))

    bits = np.random.default_rng(0).random((module["TALLY_LIMIT"], 64)) < 0.7
    bits[:, [0, 21, 63]] = True
    full = count(pack_bits(bits).ravel(), counts := np.empty(64, np.int16))
    assert np.array_equal(counts[module["LANE_OF_BIT"]], np.where(bits[0], bits.sum(axis=0), -1))
    assert full == pack_bits(bits.all(axis=0))[0]
