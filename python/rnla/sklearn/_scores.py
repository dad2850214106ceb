"""The coordinates of samples on fitted components."""

from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.utils import assert_all_finite

from .._arrays import centred_bands, eps_of
from .._results import SVDResult
from .._types import Array


def project(X: Any, components: Array, mean: Array | None = None, spread: float = 0.0) -> Array:
    """Return `(X - mean) @ components.T`, and refuse NaN and Inf in `X`.

    `spread` is the smallest standard deviation that matters in the result.
    """
    out: Array
    with np.errstate(invalid="ignore"):
        if mean is None:
            out = X @ components.T
        elif issparse(X) or np.hypot.reduce(mean, dtype=np.float64) <= 100 * spread:
            out = X @ components.T
            out -= mean @ components.T
        else:
            # Subtracting the mean after the product would cancel digits.
            out = np.empty((X.shape[0], len(components)), np.result_type(X, components))
            for rows, block in centred_bands(X, mean):
                out[rows] = block @ components.T
    # NaN and Inf carry through the product, which is far smaller to search than X.
    if out.size == 0 or not np.isfinite(out).all():
        assert_all_finite(X, input_name="X")
    return out


def free_scores(result: SVDResult, k: int) -> Array | None:
    """Return `U * S` if each of its first `k` columns can stand in for a projection of `X`."""
    S = result.S[:k]
    agreement = max(1e-11, 1000 * eps_of(S))
    if result.residuals is None or np.any(result.residuals[:k] > agreement * S):
        return None
    scores: Array = result.U[:, :k] * S
    return scores
