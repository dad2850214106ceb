"""`PCA(missing="fit")`: the PCA of the samples with their gaps filled by a low-rank fit."""

from numbers import Integral
from typing import Any

import numpy as np

from .. import _core
from .._arrays import widened
from .._incomplete import fit_known_entries
from .._inputs import Entries, LazyInput
from .._inputs.blocks import for_core
from .._inputs.sparse import with_valid_indices
from .._types import Array
from .._weights import as_scale
from ._errors import calling_core, reporting_bad_input
from ._fit import Factors, most_triplets, residual_tolerance

_DEFAULT_TOL = 1e-3


def _in_memory(X: Entries) -> Entries:
    if isinstance(X, LazyInput):
        raise TypeError('missing="fit" needs X in memory: load it, or use missing="mean"')
    return X


def has_gaps(X: Entries, n_components: Any) -> bool:
    """Say whether there is anything to fill, and refuse what could not be fitted if there were."""
    if not isinstance(n_components, Integral):
        raise ValueError(
            f'missing="fit" needs a whole n_components, got n_components={n_components!r}'
        )
    matrix, size = _in_memory(X).matrix, X.shape[0] * X.shape[1]
    if X.sparse and matrix.nnz >= size:
        matrix = with_valid_indices(matrix, "X").copy()
        matrix.sum_duplicates()
    if X.sparse and matrix.nnz < size:
        return True
    return bool(np.isnan(widened(matrix.data if X.sparse else matrix).min()))


def factor(X: Entries, k: int, *, tol: float, scale: bool, seed: int) -> tuple[Factors, Array]:
    """Return the filled samples' triplets, and the `signals` that `scores` fills as the fit did."""
    with calling_core(X):
        fit, (S, Vh, rest, known) = fit_known_entries(
            X,
            min(k, most_triplets(X)),
            shrink=None,
            center=True,
            scale=as_scale(scale, X.shape[1], X.dtype),
            tol=residual_tolerance(tol, exact=True) or _DEFAULT_TOL,
            max_iters=None,
            start=None,
            seed=seed,
            progress=None,
        )
    error = rest / np.hypot.reduce([*S, rest]) if rest else 0.0
    factors = Factors(None, S, Vh.astype(X.dtype), error=error, mean=fit.mean, scale=fit.scale)
    factors.empty, factors.rest = known == 0, rest
    return factors, np.pad(np.maximum(S / (fit.shrink or 1) - 1, 0), (0, k - len(S)))


def scores(
    X: Entries, axes: Array, mean: Array, scale: Array | None, signals: Array
) -> tuple[Array, Array]:
    """Return those of the filled rows, and the rows' squared distances from the axes' span."""
    (k, n), block = np.shape(axes), for_core(_in_memory(X).matrix, X.gaps)
    if n != X.shape[1] or k > len(signals):
        raise ValueError(
            f"X has {X.shape[1]} features and the fit {len(signals)} components, but components_ "
            f"has shape {(k, n)}"
        )
    if k == 0:  # one axis of zeros leaves the distances as they are
        found, distances = scores(X, np.zeros((1, n)), mean, scale, np.zeros(1))
        return found[:, :0], distances
    with reporting_bad_input(X), X.locating_faults():
        return _core.scores_with_gaps(
            block,
            mean=mean,
            scale=np.ones(n) if scale is None else scale,
            axes=np.array(np.transpose(axes), np.float64, order="C"),
            signals=signals[:k],
        )
