"""`rnla.sklearn.randomized_svd`."""

from __future__ import annotations

import inspect
from typing import Any

import numpy as np
from sklearn.utils._param_validation import validate_parameter_constraints

from .. import svd_truncated
from .._types import Array, Readable
from . import _fit
from ._base import as_entries, vetted
from ._constraints import NORMALIZER, at_least, one_of
from ._errors import calling_core

_CONSTRAINTS = {
    "n_components": [at_least(1)],
    "n_oversamples": [at_least(0)],
    "n_iter": [at_least(0), one_of("auto")],
    "power_iteration_normalizer": [NORMALIZER],
    "transpose": ["boolean", one_of("auto")],
    "flip_sign": ["boolean"],
    "random_state": ["random_state"],
    "svd_lapack_driver": [one_of("gesdd", "gesvd")],
}


def randomized_svd(
    M: Readable,
    n_components: int,
    *,
    n_oversamples: int = 10,
    n_iter: int | str = "auto",
    power_iteration_normalizer: str = "auto",
    transpose: bool | str = "auto",
    flip_sign: bool = True,
    random_state: int | np.random.RandomState | None = None,
    svd_lapack_driver: str = "gesdd",
) -> tuple[Array, Array, Array]:
    """Return the leading singular triplets of a real matrix.

    A replacement for `sklearn.utils.extmath.randomized_svd`. For complex input, operators or a
    tolerance of your own, call `rnla.svd_truncated`.

    Parameters
    ----------
    M : array_like, sparse matrix, store or Dask array
        The m × n matrix.
    n_components : int
        The number of triplets; no more than ``min(m, n)`` are returned.
    n_oversamples : int, default 10
        Columns added to the sketch when `n_iter` is a number; otherwise a hint.
    n_iter : int or "auto", default "auto"
        "auto" iterates until every relative residual is at most 1e-8, or at rounding level if
        the sketch would span all of `M`. A number runs that many power steps, at a fixed cost and
        with no check of accuracy.
    power_iteration_normalizer : {"auto", "QR", "LU", "none"}, default "auto"
        A hint, checked and not needed: power steps are always normalised.
    transpose : bool or "auto", default "auto"
        A hint, checked and not needed.
    flip_sign : bool, default True
        Make the largest entry in modulus of each column of `U` positive.
    random_state : int, numpy.random.RandomState or None, default None
        Seeds the sketch. None draws from NumPy's global state.
    svd_lapack_driver : {"gesdd", "gesvd"}, default "gesdd"
        A hint, checked and not needed: rnla does not use LAPACK.

    Returns
    -------
    U, S, Vh : ndarray
        Of shapes (m, k), (k,) and (k, n).

    Examples
    --------
    >>> import numpy as np
    >>> from rnla.sklearn import randomized_svd
    >>> U, S, Vh = randomized_svd(np.diag([1.0, 4.0, 2.0, 3.0]), 2, random_state=0)
    >>> S.round(6)
    array([4., 3.])
    """
    validate_parameter_constraints(_CONSTRAINTS, dict(locals()), caller_name="randomized_svd")
    given = as_entries(vetted(M, "M"), "M")

    exact = _fit.spans_all(given, n_components, n_oversamples)
    options: dict[str, Any] = {"tol": _fit.residual_tolerance(0, exact=exact)}
    if n_iter != "auto":
        options = {"power_iters": int(n_iter), "oversample": int(n_oversamples)}
    k = min(int(n_components), *given.shape)
    with calling_core(given):
        # Without its advice to pass `missing`, which this does not take.
        solve = inspect.unwrap(svd_truncated)
        U, S, Vh = solve(given, k, rng=_fit.seed_from(random_state), **options)
    if flip_sign:
        # Here scikit-learn takes signs from U; its estimators, like rnla, take them from Vh.
        signs = np.sign(U[np.abs(U).argmax(axis=0), np.arange(k)])
        U, Vh = U * signs, Vh * signs[:, None]
    return U, S, Vh
