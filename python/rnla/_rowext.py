"""The SVD by row extraction."""

from __future__ import annotations

import math
from typing import Any

from numpy.typing import ArrayLike

from . import _core
from ._arrays import eps_of
from ._gaps import locating_non_finite
from ._inputs import as_dense
from ._options import as_flag, as_rank, as_real, draw_seed
from ._results import SVDResult
from ._types import Array, Seed
from ._warnings import RankWarning, warn

# The rounding errors do not grow with the size as the usual cut does, which in single precision
# would come to hide plain values.
_HIGHEST_DEFAULT_CUT = 1e-4


def svd_rowext(
    A: ArrayLike,
    k: int,
    *,
    rtol_abs: float | None = None,
    rtol_rel: float | None = None,
    compute_u: bool = True,
    compute_vh: bool = True,
    rng: Seed | None = None,
) -> SVDResult:
    """Compute the SVD of a matrix of low rank r from one pass over it, and then r of its rows.

    This is the fastest function here when the rank is truly under `k`, and the least accurate
    otherwise. It does not measure its error: `estimate_error` bounds it.

    Parameters
    ----------
    A : array_like
        The m × n matrix. It is never written to.
    k : int
        The size of the sketch: the rank that you expect, plus 5.
    rtol_abs, rtol_rel : float, optional
        r is the last index with ``|R[r, r]| > rtol_abs + rtol_rel·|R[0, 0]|`` in the sketch's
        pivoted QR. With neither positive, ``rtol_rel = min(10·eps·sqrt(max(m, n)), 1e-4)``.
        Otherwise one that is missing or negative is 0.
    compute_u, compute_vh : bool
        A factor that is not asked for is None.
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes.

    Returns
    -------
    SVDResult
        With r triplets.

    Warns
    -----
    RankWarning
        If r is 0, or if ``r == k < min(m, n)``, when the rank may be larger.

    Notes
    -----
    It projects `A` to `k` columns by the DCT, takes the pivoted QR of that, and rebuilds `A` from
    the rows chosen. Anything beyond the rank, noise included, is amplified: for `k` below the rank,
    the spectral error can reach about ``(1 + sqrt(1 + 4k(n - k)))·sqrt(1 + 7n/k)`` times the least.

    With a small `k`, the projection can miss a direction of a matrix whose range lies in a few
    coordinates. Two dense random probes in the same pass show any that is well above the threshold.
    A Gaussian sketch then takes the projection's place, at the cost of a second pass.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> rnla.svd_rowext(np.add.outer(np.arange(50), np.arange(40)), 7, rng=0).rank
    2
    """
    a = as_dense(A, "svd_rowext")
    k = as_rank(k, min(a.shape))
    wanted = as_flag("compute_u", compute_u), as_flag("compute_vh", compute_vh)
    result, doubt = extract_rows(a, k, rtol_abs, rtol_rel, *wanted, draw_seed(rng))
    if doubt:
        warn(RankWarning(doubt))
    return result


def extract_rows(
    a: Array, k: int, rtol_abs: Any, rtol_rel: Any, compute_u: bool, compute_vh: bool, seed: int
) -> tuple[SVDResult, str | None]:
    """The result, and the text of a warning about its rank if one is due."""
    absolute = 0.0 if rtol_abs is None else max(0.0, as_real("rtol_abs", rtol_abs))
    relative = 0.0 if rtol_rel is None else max(0.0, as_real("rtol_rel", rtol_rel))
    if absolute == relative == 0:
        relative = min(10 * eps_of(a) * math.sqrt(max(a.shape)), _HIGHEST_DEFAULT_CUT)
    with locating_non_finite(a):
        fields, diagonal, threshold = _core.svd_rowext(
            a, k=k, absolute=absolute, relative=relative, compute_u=compute_u, seed=seed
        )
    result = SVDResult(
        fields["U"] if compute_u else None, fields["S"], fields["Vh"] if compute_vh else None
    )
    if result.rank == 0:
        return result, (
            f"the rank is 0: the first diagonal entry of R, {diagonal:.3e}, is not above the "
            f"threshold {threshold:.3e}; unless A is zero, lower rtol_abs or rtol_rel"
        )
    if result.rank == k < min(a.shape):
        return result, (
            f"the rank may be larger than k={k}: the last diagonal entry of R, {diagonal:.3e}, is "
            f"above the threshold {threshold:.3e}; raise k, or use svd_truncated"
        )
    return result, None
