"""`PCA`, `TruncatedSVD` and `randomized_svd` with scikit-learn's interface, computed by rnla."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ._optional import require

try:
    from sklearn.utils.validation import check_array, validate_data
except ImportError as error:
    _found = require("sklearn", "sklearn").__version__
    raise ImportError(f"rnla.sklearn needs scikit-learn 1.6 or later, found {_found}") from error

from . import _sklearn_fit as _fit
from . import _sklearn_params as _params
from . import _sklearn_scores as _scores
from . import _sklearn_variance as _variance
from . import svd_truncated
from ._sklearn_base import INPUT, Projection
from ._sklearn_pca import PCA
from ._types import Array

if TYPE_CHECKING:
    from . import SVDResult

__all__ = ["PCA", "TruncatedSVD", "randomized_svd"]


class TruncatedSVD(Projection):
    """Projection on the leading right singular vectors, without centring.

    A replacement for `sklearn.decomposition.TruncatedSVD`, for dense or sparse data.

    Parameters
    ----------
    n_components : int or float, default 2
        A count, at most ``n_features``; no more than ``n_samples`` components are returned. Or
        a share between 0 and 1, for the fewest leading components whose
        `explained_variance_ratio_` sums to more than it.
    algorithm : {"randomized", "arpack"}, default "randomized"
        A hint. It does not pick the method, only the accuracy that ``tol=0`` stands for.
    n_iter : int, default 5
        A hint, checked and not needed: iteration goes on until `tol` is met.
    n_oversamples : int, default 10
        A hint, checked and not needed.
    power_iteration_normalizer : {"auto", "QR", "LU", "none"}, default "auto"
        A hint, checked and not needed.
    random_state : int, numpy.random.RandomState or None, default None
        Seeds the starting vectors. None draws from NumPy's global state.
    tol : float, default 0.0
        The residual allowed in each component, relative to its singular value. Raise it, to
        1e-3 say, to trade digits for speed. Zero is 1e-8, or working precision with "arpack".

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        Right singular vectors; the largest entry in modulus of each is positive.
    explained_variance_ : ndarray of shape (n_components,)
        The variance of each output column, with divisor ``n_samples``. It need not be falling.
    explained_variance_ratio_ : ndarray of shape (n_components,)
        The same as shares of the total variance.
    singular_values_ : ndarray of shape (n_components,)
        In falling order.
    n_features_in_ : int
        The number of input columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Set when the input has string column names.

    Examples
    --------
    >>> from scipy import sparse
    >>> from rnla.sklearn import TruncatedSVD
    >>> X = sparse.diags([1.0, 4.0, 2.0, 3.0], format="csr")
    >>> TruncatedSVD(2).fit(X).singular_values_.round(6)
    array([4., 3.])
    """

    def __init__(
        self,
        n_components: float = 2,
        *,
        algorithm: str = "randomized",
        n_iter: int = 5,
        n_oversamples: int = 10,
        power_iteration_normalizer: str = "auto",
        random_state: int | np.random.RandomState | None = None,
        tol: float = 0.0,
    ) -> None:
        self.n_components = n_components
        self.algorithm = algorithm
        self.n_iter = n_iter
        self.n_oversamples = n_oversamples
        self.power_iteration_normalizer = power_iteration_normalizer
        self.random_state = random_state
        self.tol = tol

    def fit(self, X: Any, y: Any = None) -> TruncatedSVD:
        """Find the leading singular vectors of `X`, (n_samples, n_features); `y` is unused."""
        self._factor(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit, and return the coordinates of `X`, (n_samples, n_components); `y` is unused."""
        return self._factor(X)

    def transform(self, X: Any) -> Array:
        """Return the coordinates of the rows of `X` on the components."""
        return _scores.project(self._check_input(X), self.components_)

    def inverse_transform(self, X: Any) -> Array:
        """Return the points in feature space that have the coordinates `X`, as a dense array."""
        points: Array = self._check_scores(X) @ self.components_
        return points

    def _check_arguments(self) -> None:
        check, integer = _params.check, _params.integer
        check("n_components", self.n_components, integer(1), _params.SHARE)
        check("algorithm", self.algorithm, _params.word("randomized", "arpack"))
        check("n_iter", self.n_iter, integer(0))
        check("n_oversamples", self.n_oversamples, integer(1))
        check("power_iteration_normalizer", self.power_iteration_normalizer, _params.NORMALIZER)
        check("random_state", self.random_state, _params.RANDOM_STATE)
        check("tol", self.tol, _params.TOLERANCE)

    def _factor(self, X: Any) -> Array:
        """Set the fitted attributes; return the coordinates of `X`."""
        self._check_arguments()
        X = validate_data(self, X, **INPUT)
        m, n = X.shape
        options: dict[str, Any] = {
            "tol": _fit.residual_tolerance(self.tol, exact=self.algorithm == "arpack"),
            "center": False,
            "seed": _fit.seed_from(self.random_state),
        }

        def describe(result: SVDResult, k: int) -> tuple[Array, Array, Array]:
            scores = _scores.free_scores(result, k)
            if scores is None:
                scores = _scores.project(X, result.Vh[:k])
            return scores, *_variance.of_scores(X, result, scores)

        asked = self.n_components
        if _params.SHARE.holds(asked):
            result, k = _fit.factor_to_share(
                X, float(asked), lambda found: describe(found, found.rank)[2], **options
            )
        elif asked > n:
            raise ValueError(f"n_components={asked} must be at most n_features={n}")
        else:
            k = min(int(asked), m)
            result = _fit.factor(X, k, **options)

        scores, variances, ratios = describe(result, k)
        self.components_ = result.Vh[:k].copy()
        self.singular_values_: Array = result.S[:k].copy()
        self.explained_variance_: Array = variances.astype(X.dtype)
        self.explained_variance_ratio_: Array = ratios.astype(X.dtype)
        return scores


def randomized_svd(
    M: Any,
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
    M : array_like or sparse matrix of shape (m, n)
        The matrix.
    n_components : int
        The number of triplets; no more than ``min(m, n)`` are returned.
    n_oversamples : int, default 10
        Columns added to the sketch when `n_iter` is a number; otherwise a hint.
    n_iter : int or "auto", default "auto"
        "auto" iterates until every relative residual is at most 1e-8. A number runs that many
        power steps, at a fixed cost and with no check of accuracy.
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
    U : ndarray of shape (m, k)
    S : ndarray of shape (k,)
    Vh : ndarray of shape (k, n)

    Examples
    --------
    >>> import numpy as np
    >>> from rnla.sklearn import randomized_svd
    >>> U, S, Vh = randomized_svd(np.diag([1.0, 4.0, 2.0, 3.0]), 2, random_state=0)
    >>> S.round(6)
    array([4., 3.])
    """
    check, integer, word = _params.check, _params.integer, _params.word
    check("n_components", n_components, integer(1))
    check("n_oversamples", n_oversamples, integer(0))
    check("n_iter", n_iter, integer(0), word("auto"))
    check("power_iteration_normalizer", power_iteration_normalizer, _params.NORMALIZER)
    check("transpose", transpose, _params.BOOLEAN, word("auto"))
    check("flip_sign", flip_sign, _params.BOOLEAN)
    check("random_state", random_state, _params.RANDOM_STATE)
    check("svd_lapack_driver", svd_lapack_driver, word("gesdd", "gesvd"))
    M = check_array(M, input_name="M", **INPUT)

    options: dict[str, Any] = {"tol": _fit.APPROXIMATE_TOL}
    if n_iter != "auto":
        options = {"power_iters": int(n_iter), "oversample": int(n_oversamples)}
    k = min(int(n_components), *M.shape)
    U, S, Vh = _fit.call_core(svd_truncated, M, k, rng=_fit.seed_from(random_state), **options)
    if flip_sign:
        # Here scikit-learn takes signs from U; its estimators, like rnla, take them from Vh.
        signs = np.sign(U[np.abs(U).argmax(axis=0), np.arange(k)])
        U, Vh = U * signs, Vh * signs[:, None]
    return U, S, Vh


# Pickles then name the public place, which will not move.
PCA.__module__ = __name__
