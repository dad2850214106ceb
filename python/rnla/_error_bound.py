"""An independent check on any low-rank approximation."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._gaps import Gaps
from ._inputs import LAZY, as_finite, as_input, kind_of
from ._inputs.containers import made_dense
from ._options import as_count, draw_seed
from ._results import SVDResult
from ._types import Array, InMemory, LinearOperator, Seed
from ._weights import as_scale, with_weights

# The probes must be independent of the approximation, even if the same seed built it.
_OWN_STREAM = 0x5851F42D4C957F2D


def estimate_error(
    A: InMemory | LinearOperator,
    approx: SVDResult | ArrayLike,
    *,
    probes: int = 10,
    rng: Seed | None = None,
) -> float:
    """Bound the spectral norm of an approximation's error from above, by random probes.

    The bound fails with probability at most ``10**-probes``. It is pessimistic: about ten times
    the error's Frobenius norm.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
        The m × n matrix.
    approx : SVDResult or array_like
        A result, for the norm of ``A - U S Vh`` with `A` filled, centred, scaled and weighted
        as it was, or a matrix Q with orthonormal columns, for that of ``(I - Q Qᴴ) A``.
    probes : int
        The number of products with `A`.
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np, rnla
    >>> A = np.diag([1.0, 1e-9])
    >>> 1e-9 <= rnla.estimate_error(A, rnla.svd_truncated(A, 1), rng=0) < 1e-7
    True
    """
    result = approx if isinstance(approx, SVDResult) else SVDResult(None, np.empty(0), None)
    A = made_dense(A, "estimate_error") if kind_of(A) in LAZY else A
    given = as_input(A, gaps=Gaps(result._filled, result._missing_values))
    probes = as_count("probes", probes)
    factors = _factors(approx)
    shape = (len(factors[0]), factors[1].shape[1] if factors[1:] else given.shape[1])
    if shape != given.shape:
        raise ValueError(f"approx is for a matrix of shape {shape}, but A has shape {given.shape}")
    given = with_weights(given, None, result.row_weights, result.column_weights)
    if given.dtype.kind != "c" and any(factor.dtype.kind == "c" for factor in factors):
        given.dtype = np.promote_types(given.dtype, np.complex64)
    left, *right = (factor.astype(given.dtype, copy=False) for factor in factors)
    seed = draw_seed(rng) ^ _OWN_STREAM
    scale = result.scale
    source = given.source(False, None if scale is None else as_scale(scale, shape[1], given.dtype))
    with given.locating_faults():
        return _core.estimate_error(
            source, left=left, right=right[0] if right else None, probes=probes, seed=seed
        )


def _factors(approx: Any) -> list[Array]:
    """[Q], or the two matrices whose product is the approximation."""
    if isinstance(approx, tuple) and any(getattr(part, "ndim", 0) == 2 for part in approx):
        raise TypeError(
            "approx must be an SVDResult or an orthonormal Q, got a tuple of factors: "
            "pass the result itself, or rnla.SVDResult(U, S, Vh)"
        )
    if not isinstance(approx, SVDResult):
        return [as_finite(approx, "approx", allow_empty=True)]
    if np.ndim(approx.S) > 1:
        raise ValueError("approx is for a stack of matrices: pass the SVDResult of one")
    if approx.U is None or approx.Vh is None:
        raise ValueError(
            "approx lacks U or Vh: compute it with compute_u and compute_vh. A StreamingSVD has "
            "no U, and its result's error and its bound say how good it is"
        )
    approx = approx._economy()
    left, right = np.asarray(approx.U), np.asarray(approx.Vh) * approx.S[:, None]
    if approx.mean is not None:
        left = np.column_stack([left, np.ones(len(left), left.dtype)])
        mean = np.asarray(approx.mean)
        mean = np.where(np.isnan(mean), 0, mean) if approx._filled else mean
        right = np.vstack(
            [right, mean if approx.scale is None else mean / np.asarray(approx.scale)]
        )
    return [as_finite(factor, "approx", allow_empty=True) for factor in (left, right)]
