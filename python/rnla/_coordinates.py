"""What the estimators compute on a matrix in memory, or on each block of a lazy one.

Dask's workers run these, and need no scikit-learn to do so.
"""

from typing import Any

import numpy as np

from . import _core
from ._arrays import widened
from ._core import Action
from ._gaps import Gaps, require_finite
from ._inputs.blocks import for_core
from ._inputs.kinds import is_sparse
from ._inputs.sparse import with_valid_indices
from ._types import Array

# Up to this many deviations of a score, a mean may be subtracted after the product.
HARMLESS_MEAN = 32
_BAND_ENTRIES = 2**17  # which stay in cache


def _large_means(axes: Array, mean: Array | None, deviations: Array | None) -> Array:
    """The features whose means would cancel digits of a score."""
    if mean is None or deviations is None or deviations.shape != axes.shape[1:]:
        return np.empty(0, int)
    with np.errstate(over="ignore"):
        limits = np.where(deviations > 0, HARMLESS_MEAN * deviations, np.inf)
        large = np.flatnonzero(np.abs(mean) * max(axes.max(), -axes.min()) > limits.min())
        return np.asarray(large[(np.abs(axes[large] * mean[large, None]) > limits).any(axis=1)])


def _centring(X: Any, axes: Array, mean: Array | None, deviations: Array | None) -> tuple[Any, Any]:
    """What to subtract before the product, and what after it."""
    if not is_sparse(X):
        # A shifted product is never transposed, so it sums every row of X in the same order.
        return np.zeros(len(axes)) if mean is None else mean, None
    if mean is None:
        return None, None
    shift, large = np.zeros_like(mean), _large_means(axes, mean, deviations)
    shift[large] = mean[large]
    return shift, mean - shift


def project(
    X: Any, axes: Array, mean: Array | None, *, deviations: Array | None, gaps: Gaps, checked: bool
) -> Array:
    """Return `(X - mean) @ axes`, and refuse what is not finite in `X` unless it is `checked`.

    `deviations` are those of the scores, if they are known. The mean fills any gaps.
    """
    if not axes.shape[1]:
        require_finite(X, gaps=gaps)
        return np.empty((X.shape[0], 0), axes.dtype)
    transform = _core.Transform(
        *_centring(X, axes, mean, deviations), mean if gaps.filled else None
    )
    scores: Array = _core.product(for_core(X), axes, Action.FORWARD, transform)
    # NaN and Inf carry through the product, which is far smaller to search than X.
    if not (checked or np.isfinite(scores).all()):
        require_finite(X, gaps=gaps)
    return scores


def span_residuals(
    X: Any, row_factors: Array | None, axes: Array, transform: _core.Transform, weights: Array
) -> Array:
    """For each column of the transformed `X`, its weighted squares outside the axes' span.

    `X` holds whole rows.
    """
    block = for_core(X)
    scores = _core.product(block, axes, Action.FORWARD, transform, row_factors)
    basis, image = (own.astype(np.float64, copy=False) for own in (scores, axes))
    return _core.residual_sums(block, basis, image, transform, weights, row_factors, projects=False)


def basis_residuals(
    X: Any, row_factors: Array | None, basis: Array, image: Array, transform: Any, weights: Array
) -> Array:
    """The sums that `_core.residual_lengths` asks for."""
    block = for_core(X)
    return _core.residual_sums(block, basis, image, transform, weights, row_factors, projects=True)


def squared_distances(
    X: Any, scores: Array, axes: Array, mean: Array, scale: Array | None
) -> Array:
    """Of each standardised row from the point that its scores stand for. A gap is at the mean."""
    X = with_valid_indices(X).tocsr() if is_sparse(X) else X
    distances, height = np.empty(X.shape[0]), max(16, _BAND_ENTRIES // X.shape[1])
    for top in range(0, X.shape[0], height):
        rows = slice(top, top + height)
        band = widened(X[rows].toarray() if is_sparse(X) else X[rows]) - mean
        band[np.isnan(band)] = 0
        if scale is not None:
            band /= scale
        distances[rows] = np.square(band - scores[rows] @ axes.T, dtype=np.float64).sum(axis=1)
    return distances


def points(scores: Any, components: Array) -> Array:
    require_finite(scores)
    return np.asarray(scores @ components)
