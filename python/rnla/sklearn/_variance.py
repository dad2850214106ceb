"""How much of the variance a factorisation explains.

A *scatter* is a sum of squared deviations: a variance before its division by the number of
samples. Scatters are counted in the square of `unit_of(result)`, so that they stay in range.
They are of the samples as they were factored: filled, scaled, and with weights whose mean is 1.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _coordinates, _core
from .._arrays import eps_of
from .._core import Action
from .._inputs import Entries, Job, LazyInput
from .._inputs.lazy import product_job
from .._results import SVDResult
from .._types import Array
from ._fit import Factors, most_triplets
from ._scores import project

_DOUBLE_EPS = float(np.finfo(np.float64).eps)


def unit_of(result: SVDResult) -> float:
    """Return a power of two that is about the size of the largest value."""
    return math.ldexp(0.5, math.frexp(float(result.S[0]))[1])


def squares(values: Array, unit: float = 1.0) -> Array:
    """Return `(values / unit)**2`, in double precision."""
    scaled: Array = np.divide(values, unit, dtype=np.float64)
    return np.square(scaled, out=scaled)


def _scaled(values: Any, result: SVDResult) -> Array:
    """Return these sizes of the features in the units that they were factored in."""
    sizes = np.asarray(values, np.float64)
    return sizes if result.scale is None else sizes / result.scale


def _scatters_of_means(n_samples: int, result: SVDResult) -> Array:
    """Return what centring took from each feature. That of a constant one is kept in range."""
    unit = unit_of(result)
    sizes = np.abs(_scaled(result.mean, result)).clip(max=1e100 * unit)
    scatters: Array = n_samples * squares(sizes, unit)
    return scatters


def squared_norm(result: SVDResult) -> float:
    """Return the squared Frobenius norm of the matrix that was factored."""
    kept = float(squares(result.S, unit_of(result)).sum())
    fraction = 1 - float(result.error or 0) ** 2
    return kept / fraction if fraction > 0 else kept


def ratios(parts: Array, total: float) -> Array:
    """Return `parts / total`; of no variance at all, nothing is explained."""
    return parts / total if total > 0 else np.zeros_like(parts)


def _standardizing(X: Entries, result: SVDResult, deferred: bool) -> _core.Transform:
    """If it is `deferred`, the means are subtracted after a product, and sparse X stays sparse."""
    mean = np.asarray(result.mean, np.float64)
    shift, rest = (np.zeros_like(mean), mean) if deferred else (mean, None)
    return _core.Transform(shift, rest, mean if X.gaps.filled else None, result.scale)


def centred_values(X: Entries, result: Factors) -> Array:
    """Return the singular values of a centred fit, with a tail of rounding noise set to zero."""

    def errors_of_means() -> Array:
        return _scaled(X.moments.away_from(result.mean), result)

    return without_noise(result, X.shape[0], result.work_eps, errors_of_means)


def without_noise(
    result: SVDResult, rows: int, work_eps: float, errors: Callable[[], Array] | None
) -> Array:
    """The same, for work that has left errors of `work_eps`, and for means with these or none."""
    S, mean = result.S.astype(np.float64), _scaled(result.mean, result)
    S[
        _core.count_above_noise(
            rows, S, result.Vh, mean, work_eps=work_eps, errors_of_means=errors
        ) :
    ] = 0
    return S


def centred_ratios(result: SVDResult, S: Array) -> Array:
    """Return each component's fraction of the variance; `S` is from `centred_values`."""
    return ratios(squares(S, unit_of(result)), squared_norm(result))


def _scatter_beside_scores(X: Entries, result: SVDResult) -> float:
    """Return what is left of the features once they are regressed on the scores.

    Unlike the distance from the components' span, it does not feel their rounding or the mean's.
    """
    m, unit, mean = X.shape[0], unit_of(result), np.asarray(result.mean, np.float64)
    axes, deviations = _scaled(result.Vh, result), result.S / math.sqrt(m)
    scores, factors = np.asarray(project(X, axes, mean, deviations, checked=True)), X.row_factors()
    regressors = np.column_stack([np.ones(m), scores / unit])
    basis = _core.thin_qr(regressors if factors is None else regressors * factors[:, None])[0]
    centring, width = _standardizing(X, result, deferred=True), basis.shape[1]
    image = X.down(product_job(Action.ADJOINT, False, basis, (centring, factors), width))

    def measure(weights: Array) -> Array:
        by_columns = (image, centring, weights)
        return X.down(Job(_coordinates.basis_residuals, (factors, basis), by_columns, width))

    norms = _scaled(X.moments.centred_norms, result)
    of_means = math.sqrt(m) * abs(_scaled(mean, result))
    # Those norms are about the exact means, and so lack the parts along the constant vector.
    rest = _core.residual_lengths(image, np.hypot(norms, image[:, 0]), of_means, measure)
    is_real = rest > _core.column_rounding * norms + _DOUBLE_EPS * of_means
    return float(squares(rest[is_real], unit).sum())


def _has_dense_rows(X: Entries) -> bool:
    return not X.sparse and (not isinstance(X, LazyInput) or X.holds_whole(0))


def unexplained_scatter(X: Entries, result: Factors, S: Array, k: int) -> float:
    """Return the scatter outside the first `k` components; `S` is from `centred_values`.

    Where the components leave very little, this reads `X` again.
    """
    unit = unit_of(result)
    computed = float(squares(S[k:], unit).sum())
    if result.rest is not None:
        return computed + (result.rest / unit) ** 2
    if len(S) == most_triplets(X) or S[-1] == 0:
        return computed
    total, left = squared_norm(result), float(result.error or 0) ** 2
    of_means = eps_of(X) ** 2 * float(_scatters_of_means(X.shape[0], result).sum())
    # The core's figure will do if it has kept 60% of its digits, and the means' rounding is small.
    if left > result.error_eps**0.4 and left * total > 1e3 * of_means:
        return computed + left * total
    # The core's figure is a difference of nearly equal numbers here: measure the residual.
    if _has_dense_rows(X):
        axes, weights = result.Vh.T, np.full(X.shape[1], 1 / unit)
        by_columns = (axes, _standardizing(X, result, deferred=False), weights)
        rest = X.down(Job(_coordinates.span_residuals, (X.row_factors(),), by_columns)).sum()
        if rest > 1e6 * (4 * _core.centring_noise(eps_of(X)) ** 2 * total + of_means):
            return computed + float(rest)
    return computed + _scatter_beside_scores(X, result)


def _total_scatter(X: Entries, result: SVDResult) -> float:
    """Return the scatter of `X` about its column means."""
    return float(squares(X.moments.centred_norms, unit_of(result)).sum())


def _scatters(X: Entries, scores: Any, unit: float) -> Array:
    scores, weights = np.divide(np.asarray(scores), unit, dtype=np.float64), X.weights[0]
    if weights is None:
        return np.asarray(X.shape[0] * scores.var(axis=0))
    scores, weights = scores[weights > 0], weights[weights > 0]
    scores -= np.average(scores, axis=0, weights=weights)
    return np.asarray(np.einsum("i,ij,ij->j", weights, scores, scores))


def _scatters_of_scores(
    X: Entries, result: SVDResult, k: int, scores_of: Callable[[], Any]
) -> Array:
    unit, m = unit_of(result), X.shape[0]
    if isinstance(X, LazyInput):  # where little cancels, this saves a pass
        whole = squares(result.S[:k], unit)
        scatters: Array = whole - m * squares(result.Vh[:k] @ X.moments.mean(np.dtype(float)), unit)
        if (scatters >= whole / 10).all():
            return scatters
    return _scatters(X, scores_of(), unit)


def of_scores(
    X: Entries, result: SVDResult, k: int, scores_of: Callable[[], Any]
) -> tuple[Array, Array]:
    """Return the variances of an uncentred fit's first `k` scores, and their fractions of X's."""
    unit, scatters = unit_of(result), _scatters_of_scores(X, result, k, scores_of)
    if X.dtype == np.float32 and scatters.min() < (1e4 * eps_of(X)) ** 2:
        # Scores in single precision have errors relative to the first value.
        axes = result.Vh[:k].astype(np.float64)
        scatters = _scatters(X, project(X, axes, checked=True), unit)
    return scatters / X.shape[0] * unit * unit, ratios(scatters, _total_scatter(X, result))
