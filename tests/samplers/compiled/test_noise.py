import numpy as np
import pytest
from scipy.special import logit

from rlnn.samplers.compiled.noise import PARTS, VALUES, noise_table


@pytest.mark.parametrize("chance", [0.005, 0.02, 0.15, 0.27, 0.5, 0.75, 0.95])
def test_the_flips_in_a_vector_have_the_mean_and_variance_of_independent_ones(chance):
    counts = np.convolve(noise_table() < PARTS * logit(chance), np.ones(64), "valid")[:VALUES]
    assert counts.mean() == pytest.approx(64 * chance, rel=0.003)
    assert counts.var() == pytest.approx(64 * chance * (1 - chance), rel=0.05)
