"""How much of the variance a factorisation explains.

A *scatter* is a sum of squared deviations: a variance before its division by the number of
samples. Scatters are counted in the square of `unit_of(result)`, so that they stay in range.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy.sparse import issparse

from .. import _coordinates, _core
from .._arrays import eps_of
from .._inputs import Job, StreamedInput
from .._inputs.blocks import as_block
from .._inputs.moments import Moments
from .._results import SVDResult
from .._types import Array
from ._fit import Factors
from ._scores import project

# Up to this many entries, zeros included, the residual of a sparse matrix can be measured.
_MEASURABLE_ENTRIES = 10**8


def unit_of(result: SVDResult) -> float:
    """Return a power of two that is about the size of the largest value."""
    return math.ldexp(0.5, math.frexp(float(result.S[0]))[1])


def squares(values: Array, unit: float = 1.0) -> Array:
    """Return `(values / unit)**2`, in double precision."""
    scaled: Array = np.divide(values, unit, dtype=np.float64)
    return np.square(scaled, out=scaled)


def _scatters_of_means(X: Any, result: SVDResult) -> Array:
    """Return what centring took from each feature. That of a constant one is kept in range."""
    unit = unit_of(result)
    sizes = np.abs(np.asarray(result.mean, np.float64)).clip(max=1e100 * unit)
    scatters: Array = X.shape[0] * squares(sizes, unit)
    return scatters


def squared_norm(result: SVDResult) -> float:
    """Return the squared Frobenius norm of the matrix that was factored."""
    kept = float(squares(result.S, unit_of(result)).sum())
    share = 1 - float(result.error or 0) ** 2
    return kept / share if share > 0 else kept


def shares(parts: Array, total: float) -> Array:
    """Return `parts / total`; of no variance at all, nothing is explained."""
    return parts / total if total > 0 else np.zeros_like(parts)


def _storage_noise(array: Any) -> float:
    """Return the relative size of what rounding leaves in a centred entry."""
    # Means are summed in double precision, so their own error shows only in double.
    return max(2 * eps_of(array), 2e-14)


def _is_of_small_features(scatter: Array, weights: Array, scatters: Array) -> Array:
    """Say of each direction whether features of about its own size make up nearly all of it.

    It is then no rounding error, even if a trace of far larger features gives it a high floor.
    """
    small = weights * (scatters <= 1e4 * scatter[:, None])
    return np.asarray(
        (small.sum(axis=1) > 0.99) & (small @ scatters > scatter / (4 * len(scatters)))
    )


def _down_the_columns(X: Any, job: Job) -> Array:
    if isinstance(X, StreamedInput):
        return X.down(job)
    return np.asarray(job.function(X, *job.by_rows, *job.by_columns))


def _constant_parts(X: Any, result: SVDResult) -> Array:
    """Return each left vector's share of the constant direction."""
    unit = unit_of(result)
    sums = _down_the_columns(
        X, Job(partial(_coordinates.centred_sums, unit=unit), (), (result.mean,))
    )
    lengths = result.S / unit * math.sqrt(X.shape[0])
    parts: Array = np.abs(result.Vh @ sums) / np.where(lengths > 0, lengths, np.inf)
    return parts.clip(max=1)


def centred_values(X: Any, result: SVDResult) -> Array:
    """Return the singular values of a centred fit, with a tail of rounding noise set to zero.

    The floor is taken for each direction, from the size of the features that it involves, so
    that a feature in small units is not mistaken for the noise of one in large units.
    """
    S, Vh = result.S.astype(np.float64), result.Vh
    (m, n), unit = X.shape, unit_of(result)
    own_squares, mean_squares = squares(S, unit), _scatters_of_means(X, result)
    # No direction's floor is as high as this.
    size = unit * math.sqrt(own_squares.sum() + mean_squares.sum())
    if S[np.count_nonzero(S) - 1] > _storage_noise(result.S) * size * (2 + math.sqrt(n / m)):
        return S
    weights = squares(Vh)
    spreads = own_squares @ weights
    scatters = spreads + mean_squares
    # The entries' errors are independent, and add up as in a random matrix. Those of the means
    # are the same in every row, so they show only as far as a left vector is constant.
    of_entries = np.sqrt(weights @ scatters) * (1 + math.sqrt(n / m)) / 2
    of_means = np.abs(Vh) @ np.sqrt(scatters)
    # The factorisation adds its own errors, at each direction's scale if the features are graded.
    # The lengths' fourth root asks for more grading than the core does, so the two cannot disagree.
    graded = _core.are_graded(spreads[None] ** (1 / 8), k=len(S))
    scale = unit * np.sqrt(weights @ spreads) if graded else S[0]
    small = _is_of_small_features(own_squares, weights, scatters)

    def count_real(constant_parts: Any) -> int:
        floor = unit * (_storage_noise(result.S) * (of_entries + of_means * constant_parts))
        real = np.flatnonzero((S > np.maximum(floor, 4 * eps_of(result.S) * scale)) | small)
        return int(real[-1]) + 1 if real.size else 0

    # Those parts take a pass over X, and seldom decide anything.
    count = count_real(1)
    if count < count_real(0):
        count = count_real(_constant_parts(X, result))
    S[count:] = 0
    return S


def centred_shares(result: SVDResult, S: Array) -> Array:
    """Return each component's share of the variance; `S` is from `centred_values`."""
    return shares(squares(S, unit_of(result)), squared_norm(result))


def unexplained_scatter(X: Any, result: Factors, S: Array, k: int) -> float:
    """Return the scatter outside the first `k` components; `S` is from `centred_values`."""
    unit = unit_of(result)
    computed = float(squares(S[k:], unit).sum())
    if len(S) == min(X.shape) or S[-1] == 0:
        return computed
    total, eps, left = squared_norm(result), result.error_eps, float(result.error or 0) ** 2
    lazy = isinstance(X, StreamedInput)
    if left > eps**0.4 or (
        (X.sparse if lazy else issparse(X)) and math.prod(X.shape) > _MEASURABLE_ENTRIES
    ):
        return computed + (left * total if left > 10 * eps else 0.0)
    # The core's figure is a difference of nearly equal numbers here: measure the residual.
    in_pieces = lazy and not X.holds_whole(0)
    scores = np.asarray(project(X, result.Vh, result.mean, checked=True)) if in_pieces else None
    job = Job(
        partial(_coordinates.column_squares, unit=unit), (scores,), (result.Vh.T, result.mean)
    )
    own, rest = _down_the_columns(X, job).T
    noise = _storage_noise(X) ** 2 * (4 * own + _scatters_of_means(X, result))
    if rest.sum() > noise.sum():
        return computed + float(rest.sum())
    # That much may be the rounding of features in large units, and yet all of one in small units.
    rest = np.minimum(rest, own)
    return computed + float(rest[rest > noise + 1e-4 * own].sum())


def _total_scatter(X: Any, result: SVDResult) -> float:
    """Return the scatter of `X` about its column means, given an uncentred factorisation."""
    n_samples = X.shape[0]
    # Means alone are quicker to find than the core's moments, and usually enough.
    if isinstance(X, StreamedInput):
        mean = X.standard.mean
    elif issparse(X):
        mean = X.T @ np.ones(n_samples) / n_samples
    else:
        mean = X.mean(axis=0, dtype=np.float64)
    unit, norm2 = unit_of(result), squared_norm(result)
    of_means = n_samples * squares(mean, unit)
    if of_means.sum() < 0.9 * norm2:
        return norm2 - float(of_means.sum())
    # The means dominate and the difference would cancel: measure the deviations themselves.
    spreads = (X.standard if isinstance(X, StreamedInput) else Moments.of(as_block(X))).spreads
    scatters = squares(spreads, unit)
    return float(scatters[scatters > _storage_noise(X) ** 2 * of_means].sum())


def _scatters_of_scores(X: Any, result: SVDResult, k: int, scores_of: Callable[[], Any]) -> Array:
    unit, m = unit_of(result), X.shape[0]
    if isinstance(X, StreamedInput):  # where little cancels, this saves a pass
        whole = squares(result.S[:k], unit)
        scatters: Array = whole - m * squares(result.Vh[:k] @ X.standard.mean, unit)
        if (scatters >= whole / 10).all():
            return scatters
    return np.asarray(m * np.divide(scores_of(), unit, dtype=np.float64).var(axis=0))


def of_scores(
    X: Any, result: SVDResult, k: int, scores_of: Callable[[], Any]
) -> tuple[Array, Array]:
    """Return the variances of an uncentred fit's first `k` scores, and their shares of X's."""
    unit, scatters = unit_of(result), _scatters_of_scores(X, result, k, scores_of)
    return scatters / X.shape[0] * unit * unit, shares(scatters, _total_scatter(X, result))
