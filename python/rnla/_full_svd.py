"""The whole SVD of a dense matrix, or of each in a stack."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._gaps import locating_non_finite
from ._inputs.stacks import as_matrix_or_stack, placing_in_stack, position_in, rows_of
from ._options import as_flag
from ._results import SVDResult
from ._types import Array
from ._warnings import ConvergenceWarning, warn


def _warn_of_the_cap(function: str, where: str = "") -> None:
    warn(
        ConvergenceWarning(
            f"{function} reached its cap on Jacobi sweeps before the columns were orthogonal"
            f"{where}; the smallest values and their vectors may be inaccurate"
        )
    )


def _of_stack(a: Array, function: str, vectors: bool) -> SVDResult:
    *outer, m, n = a.shape
    r, count = min(m, n), math.prod(outer)
    kept = r if vectors else 0
    U = Vh = np.empty(0, a.dtype)
    S, too_large, unconverged = U.real, None, None
    try:
        if a.size:
            found = _core.svd_of_stack(a.reshape(count, m, n), vectors=vectors)
            U, S, Vh, too_large, unconverged = found
    except _core.NonFiniteInput:
        with placing_in_stack(a.shape), locating_non_finite(rows_of(a)):
            raise
    if too_large is not None:
        raise ValueError(
            f"the norm of the matrix at {position_in(a.shape, too_large)} in the stack overflows "
            "its floating-point type; scale A down"
        )
    if unconverged is not None:
        where = position_in(a.shape, unconverged)
        _warn_of_the_cap(function, f", first for the matrix at {where} in the stack")
    U, S, Vh = U.reshape(*outer, m, kept), S.reshape(*outer, r), Vh.reshape(*outer, kept, n)
    return SVDResult(U, S, Vh, converged=unconverged is None, error=0.0)


def _decomposed(A: Any, function: str, vectors: bool) -> SVDResult:
    a = as_matrix_or_stack(A, function)
    if a.ndim > 2:
        return _of_stack(a, function, vectors)
    with locating_non_finite(a):
        result = SVDResult(**_core.svd(a, vectors=vectors), error=0.0)
    if not result.converged:
        _warn_of_the_cap(function)
    return result


def _unitary(bases: Array) -> Array:
    """Each of these has orthonormal columns, and gets more until it is square."""
    *outer, m, r = bases.shape
    if r == m:
        return bases
    if not bases.size:
        return np.broadcast_to(np.eye(m, dtype=bases.dtype), (*outer, m, m)).copy()
    return _core.unitary_stack(bases.reshape(-1, m, r)).reshape(*outer, m, m)


def svd(A: ArrayLike, *, full_matrices: bool = False) -> SVDResult:
    """Compute the SVD of a dense matrix, or of each in a stack, by one-sided Jacobi.

    Every singular value has a small *relative* error when `A` is a well-conditioned matrix with
    its columns (tall or square) or its rows (wide or square) scaled arbitrarily.

    Parameters
    ----------
    A : array_like
        The m × n matrix, or a stack of shape (..., m, n). It may be empty, and is never written to.
    full_matrices : bool
        Make `U` and `Vh` square, as NumPy does. What that adds spans the null spaces that the
        shape alone gives, and the other vectors stay as they are.

    Returns
    -------
    SVDResult
        With min(m, n) triplets. Nothing is dropped, so `error` is 0. For a stack, each factor has
        its leading axes, and each matrix has the accuracy and signs of a call of its own. Its
        neighbours do not change a bit of its result, and an error names its position.

    Warns
    -----
    ConvergenceWarning
        If it reaches its cap of 40 sweeps.

    Examples
    --------
    >>> import rnla
    >>> U, S, Vh = rnla.svd([[3.0, 0.0], [4.0, 5e-30]])
    >>> [f"{value:.3g}" for value in S]
    ['5', '3e-30']
    """
    full_matrices = as_flag("full_matrices", full_matrices)
    result = _decomposed(A, "svd", vectors=True)
    if full_matrices:
        result.U = _unitary(result.U)
        result.Vh = _unitary(result.Vh.swapaxes(-1, -2)).swapaxes(-1, -2)
    return result


def svdvals(A: ArrayLike) -> Array:
    """Compute the singular values of a dense matrix or a stack, as accurately as `svd`.

    Parameters
    ----------
    A : array_like
        As in `svd`.

    Returns
    -------
    ndarray
        Of shape (..., min(m, n)), descending.

    Examples
    --------
    >>> import rnla
    >>> rnla.svdvals([[0, 2], [3, 0]])
    array([3., 2.])
    """
    return _decomposed(A, "svdvals", vectors=False).S
