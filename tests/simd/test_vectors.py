import os
import subprocess
import sys

import numpy as np
import pytest

from rlnn.simd.compiling import kernel
from rlnn.simd.lanes import load, look_up, repeat, store, stored, where
from rlnn.simd.numerics import byte_stream, exp2, next_bytes, random_bits, uniforms


@kernel
def exponentiate(powers):
    for start in range(0, len(powers), 64):
        store(powers, start, exp2(load(powers, start)))


@kernel
def draw(numbers, octets):
    for block in range(len(numbers) // 64):
        store(numbers, block * 64, uniforms(random_bits(7, block)))
    for step in range(len(octets) // 4096):
        stream = byte_stream(random_bits(7, step))
        for block in range(64):
            stream, drawn = next_bytes(stream)
            store(octets, (step * 64 + block) * 64, drawn)


@kernel
def look_up_where(mask, table, places):
    found = look_up(load(table, 0), load(places, 0))
    store(places, 0, where(stored(mask), found, repeat(np.int8(-1))))


def test_the_vector_exponential_is_accurate():
    exponents = np.linspace(-100, 100, 2**20, dtype=np.float32)
    exponentiate(powers := exponents.copy())
    assert np.abs(powers / 2 ** exponents.astype(float) - 1).max() < 4e-6


@pytest.mark.parametrize("lag", [1, 2, 3, 4, 16, 64, 66, 128, 1024])
def test_draws_are_uniform_and_unrelated(lag):
    numbers, octets = np.empty(2**20, np.float32), np.empty(2**20, np.int8)
    draw(numbers, octets)
    for draws, bins in ((numbers, 32), (octets / 256 + 0.5, 256)):
        cells, *_ = np.histogram2d(draws[lag:], draws[:-lag], bins=bins, range=[[0, 1], [0, 1]])
        assert cells.var() / cells.mean() == pytest.approx(1, abs=6 / bins)  # as Poisson counts do
    assert np.mean(numbers < 1e-3) == pytest.approx(1e-3, rel=0.15)


def test_tables_and_stored_masks_keep_the_order_of_the_lanes():
    rng = np.random.default_rng(0)
    table, places = rng.integers(128, size=(2, 64), dtype=np.int8)
    chosen = rng.random(64) < 0.5
    expected = np.where(chosen, table[places % 16], -1)
    look_up_where(np.packbits(chosen, bitorder="little").view(np.int64)[0], table, places)
    assert np.array_equal(places, expected)


def test_they_do_so_without_wide_vector_instructions():
    test = test_tables_and_stored_masks_keep_the_order_of_the_lanes.__name__
    program = f"import runpy; runpy.run_path({__file__!r})[{test!r}]()"
    plain_cpu = os.environ | {"NUMBA_CPU_NAME": "generic", "NUMBA_CPU_FEATURES": ""}
    subprocess.run([sys.executable, "-c", program], env=plain_cpu, check=True)
