import numpy as np
import pytest

from rlnn.samplers.compiled.nodes_in_lanes.threshold import find_thresholds
from rlnn.samplers.compiled.scores import new_scores
from rlnn.simd.compiling import lean_kernel

SHAPES = {
    "spread out": lambda rng, size: rng.normal(size=size),
    "tied": lambda rng, size: rng.integers(3, size=size),
    "all equal": lambda rng, size: np.full(size, 7),
    "far apart": lambda rng, size: rng.choice([-1, 1], size) * 10 ** rng.uniform(-20, 20, size),
    "high in one lane": lambda rng, size: rng.random(size) + 99 * (np.arange(size) % 64 == 5),
}


@lean_kernel
def find(drops, d, picked, candidates):
    find_thresholds(drops, 1, d, picked, candidates)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("d", [1, 2, 17, 64, 300, 1280])
def test_the_threshold_is_the_dth_largest_drop(shape, d):
    drops, picked = new_scores(1280, d, np.float32)
    values, lanes = drops.values[0], drops.maxima.shape[1]
    for seed in range(10):
        values[:] = SHAPES[shape](np.random.default_rng(seed), 1280)
        drops.maxima[0] = [values[lane::lanes].max() for lane in range(lanes)]
        find(drops, d, picked, np.zeros(1280 + 64, np.float32))
        assert drops.bounds[0] == np.sort(values)[-d]
