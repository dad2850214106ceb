"""The coordinates of samples on fitted components.

They are always a product with X, and never `U * S`, in which rounding would part equal rows.
"""

import math
from functools import partial
from typing import Any

import numpy as np

from .. import _coordinates
from .._arrays import eps_of
from .._inputs import Entries, Job, LazyInput
from .._inputs.blocks import cast, even_slices
from .._inputs.sparse import with_valid_indices
from .._types import Array
from ._errors import reporting_bad_input

_BAND_ENTRIES = 2**20


def project(
    X: Entries,
    components: Any,
    mean: Any = None,
    deviations: Array | None = None,
    *,
    checked: bool = False,
) -> Any:
    """Return `(X - mean) @ components.T`, and refuse NaN and Inf in `X` unless it is `checked`.

    `deviations` are those of the scores, if they are known. For Dask the result is lazy.
    """
    components = np.asarray(components)
    if components.ndim != 2 or components.shape[1] != X.shape[1]:
        raise ValueError(
            f"X has {X.shape[1]} features, but components_ has shape {components.shape}"
        )
    dtype = np.result_type(X.dtype, components.dtype)
    # These are copies, since the model may be edited before lazy scores are computed.
    axes, k = np.array(components.T, dtype, order="C"), len(components)
    offset = None
    if mean is not None:
        given = np.asarray(mean).reshape(X.shape[1])
        mean = np.array(given, dtype)
        if (given != mean).any():  # a stream knows its means in double precision
            offset = ((given - mean) @ axes).astype(dtype)
    function = partial(_coordinates.project, deviations=deviations, gaps=X.gaps, checked=checked)
    with reporting_bad_input(X):
        scores = X.across(Job(function, (), (axes, mean), k), dtype, k)
    if offset is not None:
        scores -= offset
    return scores


def points(scores: Any, components: Array) -> Any:
    """Return `scores @ components`."""
    if not isinstance(scores, LazyInput):
        return scores @ components
    components = np.array(components)
    dtype, n = np.result_type(scores.dtype, components.dtype), components.shape[1]
    return scores.across(Job(_coordinates.points, (), (components,)), dtype, n)


def squared_distances(
    X: Entries, scores: Array, components: Array, mean: Array, scale: Array | None, unit: float
) -> Array:
    """Return each row's squared distance from the components' span, to a small part of `unit`."""
    by_columns = (components.T, mean, scale)
    if isinstance(X, LazyInput) or not X.sparse:
        job = Job(_coordinates.squared_distances, (scores,), by_columns)
        return np.asarray(X.across(job, np.dtype(np.float64)))
    rows = with_valid_indices(X.matrix).tocsr()
    bands = even_slices(len(scores), _BAND_ENTRIES * len(scores) // (rows.nnz + 1))
    return np.concatenate(
        [_of_sparse_rows(rows[own], scores[own], *by_columns, unit) for own in bands]
    )


def _of_sparse_rows(
    rows: Any, scores: Array, axes: Array, mean: Array, scale: Array | None, unit: float
) -> Array:
    wide, centre = cast(rows, np.dtype(np.float64)).copy(), mean.astype(np.float64)
    wide.sum_duplicates()
    gaps = np.flatnonzero(np.isnan(wide.data))
    wide.data[gaps] = centre[wide.indices[gaps]]
    if scale is not None:
        wide.data, centre = wide.data / scale[wide.indices], centre / scale
    lengths = wide.multiply(wide) @ np.ones(len(axes)) + centre @ centre
    kept = np.square(scores, dtype=np.float64).sum(axis=1)
    distances: Array = np.maximum(lengths - 2 * (wide @ centre) - kept, 0)
    # Rows in which that cancels are measured entry by entry.
    errors = 4 * eps_of(axes) * lengths
    rough = np.flatnonzero(errors > math.sqrt(eps_of(axes)) / 10 * (distances + unit))
    distances[rough] = _coordinates.squared_distances(rows[rough], scores[rough], axes, mean, scale)
    return distances
