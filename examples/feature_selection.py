"""Chooses the 8 of 100 correlated features whose regression has the lowest cross-validated error.

python examples/feature_selection.py
"""

import numpy as np

import rlnn

rng = np.random.default_rng(0)
features = rng.normal(size=(200, 100)) + 0.5 * rng.normal(size=(200, 10)) @ rng.normal(
    size=(10, 100)
)
relevant = rng.choice(100, 8, replace=False)
target = features[:, relevant] @ rng.normal(size=8) + rng.normal(size=200)


def error(masks):
    """The leave-one-out error of least squares, for each row of zeros and ones."""
    errors = []
    for mask in masks:
        basis, _ = np.linalg.qr(features[:, mask > 0])
        residuals, leverage = target - basis @ (basis.T @ target), (basis**2).sum(axis=1)
        errors.append(np.mean((residuals / (1 - leverage)) ** 2))
    return errors


result = rlnn.minimize(error, variables=100, choose=8, evaluations=3000, seed=0)
print(f"features {result.solution} have an error of {result.objective:.3f}")
print(f"the target was made from {sorted(relevant.tolist())}")
