"""The coordinates of samples on fitted components.

They are always a product with X, and never `U * S`, in which rounding would part equal rows.
"""

import math
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .. import _core
from .._arrays import centred_bands, eps_of, require_finite
from .._inputs import as_dense, as_input
from .._types import Array
from ._fit import reporting_non_finite
from ._variance import squares

# Up to this many deviations of a score, a mean may be subtracted after the product.
_HARMLESS_MEAN = 32


def _dense_product(X: Any, axes: Array, mean: Array | None = None) -> Array:
    # A shifted product is never transposed, so it sums every row of X in the same order.
    shift = np.zeros((1, len(axes)), axes.dtype) if mean is None else as_dense(mean[None], None)
    return _core.dense_product(as_dense(X, None), axes, action=_core.Action.FORWARD, mean=shift)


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
    first = _large_means(axes, mean, deviations)
    others = axes
    if first.size:
        others = axes.copy()
        others[first] = 0
    scores = _core.product(as_input(X).operator(center=False), others)
    if mean is not None:
        scores -= _dense_product(mean[None], others)
        if first.size:
            for rows, band in centred_bands(X[:, first].tocsr(), mean[first]):
                scores[rows] += _dense_product(band, axes[first])
    return scores


def project(
    X: Any,
    components: Any,
    mean: Any = None,
    deviations: Array | None = None,
    *,
    checked: bool = False,
) -> Array:
    """Return `(X - mean) @ components.T`, and refuse NaN and Inf in `X` unless it is `checked`.

    `deviations` are those of the scores, if they are known.
    """
    components = np.asarray(components)
    if components.ndim != 2 or components.shape[1] != X.shape[1]:
        raise ValueError(
            f"X has {X.shape[1]} features, but components_ has shape {components.shape}"
        )
    dtype = np.result_type(X.dtype, components.dtype)
    X, axes = X.astype(dtype, copy=False), np.ascontiguousarray(components.T, dtype)
    if mean is not None:
        mean = np.asarray(mean, dtype).reshape(X.shape[1])
    if not len(components):
        with reporting_non_finite(X):
            as_input(X).operator(center=False)
        return np.empty((X.shape[0], 0), dtype)
    with reporting_non_finite(X), np.errstate(invalid="ignore"):
        if issparse(X):
            return _sparse_product(X, axes, mean, deviations)
        scores = _dense_product(X, axes, mean)
        # NaN and Inf carry through the product, which is far smaller to search than X.
        if not (checked or np.isfinite(scores).all()):
            require_finite(X)
    return scores


def squared_distances(X: Any, scores: Array, components: Array, mean: Array, unit: float) -> Array:
    """Return each row's squared distance from the components' span, to a small part of `unit`."""
    distances, rough = np.empty(X.shape[0]), np.arange(X.shape[0])
    if issparse(X):
        wide, centre = X.astype(np.float64), mean.astype(np.float64)
        lengths = wide.multiply(wide) @ np.ones(X.shape[1]) + centre @ centre
        distances = np.maximum(lengths - 2 * (wide @ centre) - squares(scores).sum(axis=1), 0)
        # Rows in which that cancels are measured entry by entry.
        errors = 4 * eps_of(components) * lengths
        rough = np.flatnonzero(errors > math.sqrt(eps_of(components)) / 10 * (distances + unit))
        X = X.tocsr()[rough]
    for rows, band in centred_bands(X, mean):
        distances[rough[rows]] = squares(band - scores[rough[rows]] @ components).sum(axis=1)
    return distances
