"""What the estimators compute on a matrix in memory, or on each block of a lazy one.

Dask's workers run these, and need no scikit-learn to do so.
"""

from typing import Any

import numpy as np

from . import _core
from ._arrays import centred_bands, require_finite
from ._core import Action
from ._inputs import as_dense
from ._inputs.blocks import even_slices, for_core
from ._inputs.kinds import is_sparse
from ._inputs.sparse import arrays_of, compressed, with_valid_indices
from ._types import Array

# Up to this many deviations of a score, a mean may be subtracted after the product.
_HARMLESS_MEAN = 32
_WIDENED_ENTRIES = 2**20  # at a time


def _dense_product(X: Any, axes: Array, mean: Array | None = None) -> Array:
    # A shifted product is never transposed, so it sums every row of X in the same order.
    transform = _core.Transform(np.zeros(len(axes)) if mean is None else mean)
    return np.asarray(_core.product(as_dense(X, None), axes, Action.FORWARD, transform))


def _large_means(axes: Array, mean: Array | None, deviations: Array | None) -> Array:
    """The features whose means would cancel digits of a score."""
    if mean is None or deviations is None or deviations.shape != axes.shape[1:]:
        return np.empty(0, int)
    with np.errstate(over="ignore"):
        limits = np.where(deviations > 0, _HARMLESS_MEAN * deviations, np.inf)
        large = np.flatnonzero(np.abs(mean) > limits.min())  # no weight of an axis is above 1
        return np.asarray(large[(np.abs(axes[large] * mean[large, None]) > limits).any(axis=1)])


def _sparse_product(X: Any, axes: Array, mean: Array | None, deviations: Array | None) -> Array:
    """Large means are subtracted before the product, and the others after it."""
    transform = None
    if mean is not None:
        shift = np.zeros_like(mean)
        large = _large_means(axes, mean, deviations)
        shift[large] = mean[large]
        transform = _core.Transform(shift, mean - shift)
    return np.asarray(_core.product(arrays_of(X), axes, Action.FORWARD, transform))


def project(
    X: Any, axes: Array, mean: Array | None, *, deviations: Array | None, checked: bool
) -> Array:
    """Return `(X - mean) @ axes`, and refuse NaN and Inf in `X` unless it is `checked`.

    `deviations` are those of the scores, if they are known.
    """
    if not axes.shape[1]:
        require_finite(X)
        return np.empty((X.shape[0], 0), axes.dtype)
    with np.errstate(invalid="ignore"):
        if is_sparse(X):
            X = compressed(X, axes.dtype)
            scores = _sparse_product(X, axes, mean, deviations)
        elif X.dtype == axes.dtype:
            scores = _dense_product(X, axes, mean)
        else:
            bands = even_slices(len(X), _WIDENED_ENTRIES // X.shape[1])
            scores = np.vstack([_dense_product(X[b].astype(axes.dtype), axes, mean) for b in bands])
        # NaN and Inf carry through the product, which is far smaller to search than X.
        if not (checked or np.isfinite(scores).all()):
            require_finite(X)
    return scores


def _bands(X: Any, mean: Array) -> Any:
    return centred_bands(with_valid_indices(X).tocsr() if is_sparse(X) else X, mean)


def span_residuals(X: Any, axes: Array, transform: _core.Transform, weights: Array) -> Array:
    """For each column of the centred `X`, its weighted squares outside the axes' span.

    `X` holds whole rows.
    """
    block = for_core(X)
    scores = _core.product(block, axes, Action.FORWARD, transform).astype(np.float64, copy=False)
    image = axes.astype(np.float64, copy=False)
    return _core.residual_sums(block, scores, image, transform, weights, projects=False)


def basis_residuals(X: Any, *operands: Any) -> Array:
    """The sums that `_core.residual_lengths` asks for."""
    return _core.residual_sums(for_core(X), *operands, projects=True)


def squared_distances(X: Any, scores: Array, axes: Array, mean: Array) -> Array:
    """Of each row from the point that its scores stand for."""
    distances = np.empty(X.shape[0])
    for rows, band in _bands(X, mean):
        distances[rows] = np.square(band - scores[rows] @ axes.T, dtype=np.float64).sum(axis=1)
    return distances


def points(scores: Any, components: Array) -> Array:
    require_finite(scores)
    return np.asarray(scores @ components)
