"""Factorisations of a dense matrix: pivoted QR and the interpolative one."""

from __future__ import annotations

from typing import Literal

from numpy.typing import ArrayLike

from . import _core
from ._gaps import locating_non_finite
from ._inputs import as_dense
from ._options import as_choice, as_fraction, as_rank, draw_seed
from ._results import InterpolativeDecomposition, PivotedQR
from ._types import Array, Seed


def _stopping_rule(a: Array, k: int | None, rtol: float | None) -> tuple[int, float]:
    """As the core takes it: a negative tolerance is none."""
    columns = min(a.shape) if k is None else as_rank(k, min(a.shape))
    return columns, -1.0 if rtol is None else as_fraction("rtol", rtol)


def qr_pivoted(
    A: ArrayLike,
    k: int | None = None,
    *,
    rtol: float | None = None,
    pivoting: Literal["greedy", "random"] = "greedy",
    rng: Seed | None = None,
) -> PivotedQR:
    """Compute ``A[:, perm] ≈ Q @ R`` with column pivoting, paying only for the columns taken.

    Parameters
    ----------
    A : array_like
        The m × n matrix. It is never written to.
    k : int, optional
        Stop after this many columns.
    rtol : float, optional
        Stop before the first diagonal entry of `R` at or under ``rtol·|R[0, 0]|``. It is under 1.
    pivoting : {"greedy", "random"}
        "greedy" takes the largest remaining column, as LAPACK's geqp3 does. "random" takes each
        block's pivots from a sketch, so its time does not depend on how the norms fall.
    rng : seed, optional
        For "random": anything that `numpy.random.default_rng` takes.

    Returns
    -------
    Q, R, perm : named tuple
        Of shapes (m, r), (r, n) and (n,), for r columns taken.

    Examples
    --------
    >>> import rnla
    >>> Q, R, perm = rnla.qr_pivoted([[1, 0, 2], [0, 1, 0], [1, 0, 2]], rtol=1e-12)
    >>> Q.shape, perm.tolist()
    ((3, 2), [2, 1, 0])
    """
    a = as_dense(A, "qr_pivoted")
    k, rtol = _stopping_rule(a, k, rtol)
    if as_choice("pivoting", pivoting, ("greedy", "random")) == "random":
        rule, seed = _core.Pivoting.RANDOM, draw_seed(rng)
    else:
        rule, seed = _core.Pivoting.GREEDY, 0
    with locating_non_finite(a):
        return PivotedQR(*_core.qr_pivoted(a, k=k, rtol=rtol, pivoting=rule, seed=seed))


def interp_decomp(
    A: ArrayLike,
    k: int | None = None,
    *,
    rtol: float | None = None,
    axis: int = 1,
    rng: Seed | None = None,
) -> InterpolativeDecomposition:
    """Express all the columns or rows of `A` through a few of them.

    Parameters
    ----------
    A : array_like
        The m × n matrix. It is never written to.
    k, rtol
        How many to choose, as in `qr_pivoted`. At least one is needed.
    axis : {1, 0}
        1 gives ``A ≈ A[:, indices] @ coefficients``, and 0 ``A ≈ coefficients @ A[indices]``.
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes. It is used for a large `A` with `k` alone,
        where the choice is made on a sketch.

    Returns
    -------
    indices, coefficients : named tuple
        The coefficients are at most 2 in modulus.

    Examples
    --------
    >>> import rnla
    >>> indices, coefficients = rnla.interp_decomp([[1, 2], [2, 4]], 1)
    >>> indices, coefficients.round(3)
    (array([1]), array([[0.5, 1. ]]))
    """
    a = as_dense(A, "interp_decomp")
    if k is None and rtol is None:
        raise ValueError("interp_decomp needs k or rtol, got k=None and rtol=None")
    k, rtol = _stopping_rule(a, k, rtol)
    by_rows = as_choice("axis", axis, (0, 1)) == 0
    with locating_non_finite(a):
        indices, coefficients = _core.interp_decomp(
            a.T if by_rows else a, k=k, rtol=rtol, seed=draw_seed(rng)
        )
    return InterpolativeDecomposition(indices, coefficients.T if by_rows else coefficients)
