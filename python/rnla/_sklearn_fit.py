"""The numerics behind `rnla.sklearn`: calls to the core, variances, and choice of rank.

`X` is always a validated float32 or float64 array, or a CSR or CSC matrix. A *scatter* is a sum
of squared deviations: a variance before its division by the number of samples.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import issparse
from sklearn.utils import assert_all_finite, check_random_state

from . import svd_truncated, svdsketch

if TYPE_CHECKING:
    from . import SVDResult

Array = NDArray[Any]

# The residual asked for where scikit-learn would run a few power steps and check nothing. Values
# are then right to rounding, and the last digits of the vectors are not worth more passes.
APPROXIMATE_TOL = 1e-8
# ARPACK takes any tolerance; beyond this one a residual says nothing about the vectors.
_LOOSEST_TOL = 0.1
# Up to this short side, the whole spectrum is cheaper than a search for the rank.
_SHORT_SIDE = 64
# Entries in a block of rows: the temporaries stay in cache.
_BLOCK_ENTRIES = 2**17


def eps_of(array: Any) -> float:
    return float(np.finfo(array.dtype).eps)


def squares(values: Array) -> Array:
    """Square in double precision, where single would overflow."""
    return np.square(values, dtype=np.float64)


def draw_seed(random_state: Any) -> int:
    """Advance scikit-learn's kind of random state; None is NumPy's global one, as it is there."""
    return int(check_random_state(random_state).randint(2**63 - 1, dtype=np.int64))


def residual_tolerance(tol: float, *, exact: bool) -> float:
    """Translate an estimator's `tol`; `exact` says that scikit-learn's solver would be."""
    if tol > 0:
        return min(float(tol), _LOOSEST_TOL)
    return 0.0 if exact else APPROXIMATE_TOL


def call_core(function: Callable[..., SVDResult], X: Any, *args: Any, **options: Any) -> SVDResult:
    """Let the core find NaN and Inf, which saves a pass, but report them as scikit-learn does."""
    try:
        return function(X, *args, **options)
    except ValueError as error:
        if "NaN" in str(error) or "Inf" in str(error):
            assert_all_finite(X, input_name="X")
        raise


def centred_blocks(X: Array, mean: Array) -> Iterator[tuple[slice, Array]]:
    """Yield fresh copies of successive rows of a dense `X - mean`."""
    step = max(16, _BLOCK_ENTRIES // X.shape[1])
    for start in range(0, X.shape[0], step):
        rows = slice(start, start + step)
        yield rows, X[rows] - mean


def project(X: Any, components: Array, mean: Array | None = None, spread: float = 0.0) -> Array:
    """Return `(X - mean) @ components.T`, and refuse NaN and Inf in `X`.

    `spread` is the smallest standard deviation that matters in the result.
    """
    out: Array
    with np.errstate(invalid="ignore"):
        if mean is None:
            out = X @ components.T
        elif issparse(X) or math.sqrt(squares(mean).sum()) <= 100 * spread:
            out = X @ components.T
            out -= mean @ components.T
        else:
            # Subtracting the mean after the product would cancel digits.
            out = np.empty((X.shape[0], len(components)), np.result_type(X, components))
            for rows, block in centred_blocks(X, mean):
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


def squared_norm(result: SVDResult) -> float:
    """Return the squared Frobenius norm of the matrix that was factored."""
    kept = float(squares(result.S).sum())
    share = 1 - float(result.error or 0) ** 2
    return kept / share if share > 0 else kept


def shares(parts: Array, total: float) -> Array:
    """Return `parts / total`; of no variance at all, nothing is explained."""
    return parts / total if total > 0 else np.zeros_like(parts)


def _storage_noise(array: Any) -> float:
    """Return the relative size of what rounding leaves in a centred entry."""
    # Means are summed in double precision, so their own error shows only in double.
    return max(2 * eps_of(array), 2e-14)


def centred_values(result: SVDResult, n_samples: int) -> Array:
    """Return the singular values of a centred fit, with a tail of rounding noise set to zero.

    The floor is taken for each direction, from the size of the features that it involves, so
    that a feature in small units is not mistaken for the noise of one in large units.
    """
    S: Array = result.S.astype(np.float64)
    assert result.mean is not None
    column_norms = np.sqrt(S**2 @ squares(result.Vh) + n_samples * squares(result.mean))
    floor = _storage_noise(result.S) * (np.abs(result.Vh) @ column_norms)
    real = np.flatnonzero(S > np.maximum(floor, 4 * eps_of(result.S) * S[0]))
    S[real[-1] + 1 if real.size else 0 :] = 0
    return S


def unexplained_scatter(X: Any, result: SVDResult, S: Array, k: int) -> float:
    """Return the scatter outside the first `k` components; `S` is from `centred_values`."""
    computed = float(squares(S[k:]).sum())
    if len(S) == min(X.shape) or S[-1] == 0:
        return computed
    assert result.mean is not None
    total, eps, left = squared_norm(result), eps_of(X), float(result.error or 0) ** 2
    if left > eps**0.4 or issparse(X):
        return computed + (left * total if left > 10 * eps else 0.0)
    # The core's figure is a difference of nearly equal numbers here: measure the residual.
    rest = 0.0
    for _, block in centred_blocks(X, result.mean):
        block -= (block @ result.Vh.T) @ result.Vh
        rest += float(squares(block).sum())
    noise = _storage_noise(X) ** 2 * (4 * total + len(X) * float(squares(result.mean).sum()))
    return computed + (rest if rest > noise else 0.0)


def total_scatter(X: Any, result: SVDResult) -> float:
    """Return the scatter of `X` about its column means, given an uncentred factorisation."""
    n_samples, n_features = map(int, X.shape)
    if issparse(X):
        mean = X.T @ np.ones(n_samples) / n_samples
    else:
        mean = X.mean(axis=0, dtype=np.float64)
    norm2 = squared_norm(result)
    scatter = norm2 - n_samples * float(mean @ mean)
    if scatter > 0.1 * norm2:
        return scatter
    # The means dominate and the difference has cancelled: sum the deviations themselves.
    if issparse(X):
        entries = X.tocoo(copy=True)
        entries.sum_duplicates()
        zeros = n_samples - np.bincount(entries.col, minlength=n_features)
        scatter = float(squares(entries.data - mean[entries.col]).sum() + zeros @ mean**2)
    else:
        scatter = sum(float(squares(block).sum()) for _, block in centred_blocks(X, mean))
    return scatter if scatter > _storage_noise(X) ** 2 * norm2 else 0.0


def factor(X: Any, k: int, *, tol: float, center: bool, seed: int) -> SVDResult:
    return call_core(svd_truncated, X, k, tol=tol, center=center, rng=seed)


def factor_to_share(
    X: Any,
    share: float,
    ratios_of: Callable[[SVDResult], Array],
    *,
    tol: float,
    center: bool,
    seed: int,
) -> tuple[SVDResult, int]:
    """Factor `X`, and count the leading components that explain more than `share`.

    A sketch only guesses the count, since its rank need not be the least. Converged triplets
    decide it, so that it does not depend on the seed.
    """
    k = most = min(X.shape)
    if most > _SHORT_SIDE or issparse(X):
        error = min(math.sqrt(max(1 - share, 100 * eps_of(X))), 0.99)
        k = min(call_core(svdsketch, X, error, center=center, rng=seed).rank + 1, most)
    while True:
        result = factor(X, k, tol=tol, center=center, seed=seed)
        ratios = ratios_of(result)
        enough = np.flatnonzero(np.cumsum(ratios) > share)
        if enough.size:
            return result, int(enough[0]) + 1
        if not ratios.any():
            return result, 1
        # Rounding can keep the sum under a share close to 1 when no variance is left.
        significant = int(np.count_nonzero(result.S > 10 * eps_of(X) * result.S[0]))
        if k == most or significant < k:
            return result, significant
        k = min(2 * k, most)


def minka_rank(variances: Array, n_samples: int) -> int:
    """Return the rank, below the number of features, with the most evidence.

    This is the Laplace approximation to the evidence for probabilistic PCA in T. P. Minka,
    "Automatic choice of dimensionality for PCA", NIPS 2000. The log-determinant of the Hessian
    sums over pairs of eigenvalues; keeping running sums makes all ranks together O(d**2).
    """
    d = len(variances)
    rank = int(np.count_nonzero(variances))
    if rank < d or d == 1:
        return max(rank, 1)  # a model with no noise fits exactly: its evidence is unbounded

    def log_gaps(larger: Any, smaller: Any) -> float:
        # A tie would make the Hessian singular, and the evidence infinite.
        return float(np.log(np.maximum(larger - smaller, eps_of(lam) * larger)).sum())

    lam = variances / variances[0]  # scale moves every rank's evidence by the same amount
    log_n = math.log(n_samples)
    prior = log_kept = fixed_pairs = 0.0
    evidence = []
    for k in range(1, d):
        newest, half = lam[k - 1], (d - k + 1) / 2
        noise = float(lam[k:].mean())
        prior += math.lgamma(half) - half * math.log(math.pi) - math.log(2)
        log_kept += math.log(newest)
        fixed_pairs += log_gaps(newest, lam[k:]) + log_gaps(1 / newest, 1 / lam[: k - 1])
        angles = d * k - k * (k + 1) / 2
        log_hessian = fixed_pairs + (d - k) * log_gaps(1 / noise, 1 / lam[:k]) + angles * log_n
        fit = -n_samples * (log_kept + (d - k) * math.log(noise))
        volume = (angles + k) * math.log(2 * math.pi) - log_hessian - k * log_n
        evidence.append(prior + (fit + volume) / 2)
    return int(np.argmax(evidence)) + 1
