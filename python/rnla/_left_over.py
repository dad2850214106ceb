"""What a projection on a few left vectors leaves of each column, in double precision.

It is taken column by column, so that those in large units do not swamp the others.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ._arrays import centred_bands, in_double
from ._inputs import Job, LazyInput
from ._inputs.kinds import is_sparse
from ._inputs.sparse import sound
from ._types import Array

# Beside a column's length: what is left of it by rounding alone.
ROUNDING = 500 * float(np.finfo(np.float64).eps)
# Beside the squares that were subtracted: a smaller difference has under six digits.
_CANCELLED = 1e-9


def down_the_columns(X: Any, job: Job) -> Array:
    """Sum a `Job` over the blocks of a lazy matrix, or run it on one in memory."""
    if isinstance(X, LazyInput):
        return X.down(job)
    return np.asarray(job.function(X, *job.by_rows, *job.by_columns))


def _wide_bands(X: Any, mean: Array) -> Iterator[tuple[slice, Array]]:
    """Dense rows of `X - mean`, in double precision."""
    rows = sound(X).tocsr() if is_sparse(X) else X
    return centred_bands(rows, mean.astype(in_double(np.result_type(X.dtype, mean.dtype))))


def _products(X: Any, basis: Array) -> Array:
    if is_sparse(X):
        return np.asarray(sound(X).T @ basis.conj())
    bands = _wide_bands(X, np.zeros(X.shape[1]))
    return np.asarray(sum(band.T @ basis[rows].conj() for rows, band in bands))


def _residual_sums(X: Any, basis: Array, parts: Array, mean: Array, units: Array) -> Array:
    """For each column that has a unit: its residual's squares, and its parts along the basis."""
    sums = np.zeros((X.shape[1], 1 + basis.shape[1]), basis.dtype)
    if not (chosen := np.flatnonzero(units)).size:
        return sums
    height = X.shape[0] if is_sparse(X) else max(16, 2**20 // len(chosen))
    parts, units = parts[chosen].T, units[chosen]
    for top in range(0, X.shape[0], height):
        piece = sound(X)[:, chosen] if is_sparse(X) else X[top : top + height, chosen]
        for rows, band in _wide_bands(piece, mean[chosen]):
            own = basis[top : top + height][rows]
            band = (band - own @ parts) / units
            sums[chosen, 0] += np.einsum("ij,ij->j", band, band.conj())
            sums[chosen, 1:] += band.T @ own.conj()
    return sums


def parts_along(X: Any, basis: Array, mean: Array) -> Array:
    """`(X - mean).T @ basis.conj()`."""
    parts = down_the_columns(X, Job(_products, (basis,), (), basis.shape[1]))
    return np.asarray(parts - np.outer(mean, basis.sum(axis=0).conj()))


def left_over(X: Any, basis: Array, mean: Array, parts: Array, lengths: Array) -> Array:
    """The lengths of the columns of `X - mean`, less their projections on an orthonormal basis.

    `parts` are those along it, and `lengths` those of the whole columns. Only the columns that the
    basis nearly holds are read again.
    """
    units = np.where(lengths > np.finfo(float).tiny, lengths, np.inf)
    with np.errstate(over="ignore"):
        cancelled = 1 + abs(mean) / units * X.shape[0] ** 0.5
    shares = 1 - (abs(parts / units[:, None]) ** 2).sum(axis=1)
    doubtful = (shares < _CANCELLED * cancelled) & np.isfinite(units)
    if doubtful.any():
        by_columns = (parts, mean, np.where(doubtful, units, 0))
        sums = down_the_columns(X, Job(_residual_sums, (basis,), by_columns, 1 + basis.shape[1]))
        # The errors in `parts` have stayed in the residuals, along the basis.
        shares[doubtful] = (sums[:, 0].real - (abs(sums[:, 1:]) ** 2).sum(axis=1))[doubtful]
    return np.asarray(lengths * np.sqrt(shares.clip(min=0)))
