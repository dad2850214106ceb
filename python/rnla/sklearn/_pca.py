"""`rnla.sklearn.PCA`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial
from numbers import Integral
from typing import Any

import numpy as np
from sklearn import decomposition

from .._results import SVDResult
from .._types import Array
from . import _fit, _scores, _variance
from ._base import counts_as_sparse
from ._constraints import FRACTION, NORMALIZER, TOLERANCE, at_least, one_of
from ._minka import minka_rank
from ._model import PrincipalAxes


class PCA(PrincipalAxes, decomposition.PCA):
    """Principal component analysis of dense or sparse data, in memory, on disk or in Dask.

    A subclass of `sklearn.decomposition.PCA` that replaces it. The data are centred implicitly,
    so sparse input stays sparse and no input is written to.

    Parameters
    ----------
    n_components : int, float, "mle" or None, default None
        A count; or a fraction between 0 and 1, for the fewest components that explain more than
        that fraction of the variance; or "mle", for Minka's estimate, which needs at least as many
        samples as features. None is ``min(n_samples, n_features)``, less one where
        scikit-learn would use ARPACK (sparse input, or ``svd_solver="arpack"``).
    copy : bool, default True
        False permits overwriting the input, which is never needed.
    whiten : bool, default False
        Scale each output column to unit variance. A component with no variance gives zeros.
    svd_solver : {"auto", "full", "covariance_eigh", "arpack", "randomized"}, default "auto"
        A hint. It does not pick the method, only the accuracy that ``tol=0`` stands for.
    tol : float, default 0.0
        The residual allowed in each component, relative to its singular value. Raise it, to
        1e-3 say, to trade digits for speed. Zero is working precision, or 1e-8 where
        scikit-learn would use its randomized solver.
    iterated_power : int or "auto", default "auto"
        A hint, checked and not needed: iteration goes on until `tol` is met.
    n_oversamples : int, default 10
        A hint. Where it spans every feature or sample, ``tol=0`` is working precision.
    power_iteration_normalizer : {"auto", "QR", "LU", "none"}, default "auto"
        A hint, checked and not needed.
    random_state : int, numpy.random.RandomState or None, default None
        Seeds the starting vectors. None draws from NumPy's global state.

    Attributes
    ----------
    components_ : ndarray of shape (n_components_, n_features)
        Orthonormal axes by falling variance; the largest entry in modulus of each is positive.
    explained_variance_ : ndarray of shape (n_components_,)
        The variance along each axis, with divisor ``n_samples - 1``.
    explained_variance_ratio_ : ndarray of shape (n_components_,)
        The same as fractions of the total variance.
    singular_values_ : ndarray of shape (n_components_,)
        Those of the centred data. Values that are only rounding noise are zero.
    mean_ : ndarray of shape (n_features,)
        The column means.
    noise_variance_ : float
        The mean variance of the ``min(n_samples, n_features) - n_components_`` axes left out.
    n_components_, n_samples_, n_features_in_ : int
        The sizes of the fit.
    feature_names_in_ : ndarray of shape (n_features,)
        Set when the input has string column names.

    Examples
    --------
    >>> import numpy as np
    >>> from rnla.sklearn import PCA
    >>> X = np.random.default_rng(0).standard_normal((200, 4)) * [10, 5, 0.1, 0.1]
    >>> PCA(0.99).fit_transform(X).shape
    (200, 2)
    """

    _parameter_constraints = {
        "n_components": [at_least(0), FRACTION, one_of("mle"), None],
        "copy": ["boolean"],
        "whiten": ["boolean"],
        "svd_solver": [one_of("auto", "full", "covariance_eigh", "arpack", "randomized")],
        "tol": [TOLERANCE],
        "iterated_power": [at_least(0), one_of("auto")],
        "n_oversamples": [at_least(1)],
        "power_iteration_normalizer": [NORMALIZER],
        "random_state": ["random_state"],
    }

    def __init__(
        self,
        n_components: float | str | None = None,
        *,
        copy: bool = True,
        whiten: bool = False,
        svd_solver: str = "auto",
        tol: float = 0.0,
        iterated_power: int | str = "auto",
        n_oversamples: int = 10,
        power_iteration_normalizer: str = "auto",
        random_state: int | np.random.RandomState | None = None,
    ) -> None:
        self.n_components = n_components
        self.copy = copy
        self.whiten = whiten
        self.svd_solver = svd_solver
        self.tol = tol
        self.iterated_power = iterated_power
        self.n_oversamples = n_oversamples
        self.power_iteration_normalizer = power_iteration_normalizer
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> PCA:
        """Find the principal axes of `X`, (n_samples, n_features); `y` is unused."""
        self._factor(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> Any:
        """Fit, and return the coordinates of `X`, (n_samples, n_components_); `y` is unused."""
        return self._transformed(self._factor(X), checked=True)

    def score_samples(self, X: Any) -> Array:
        """Return the log-likelihood of each row of `X` under the probabilistic PCA model."""
        X = self._check_input(X)
        along, across = self._positive_variances()
        axes = self._exact_axes()
        scores = np.asarray(self._project(X, axes))
        k, n_features = axes.shape
        deviance = _variance.squares(scores) @ (1 / along) + np.log(along).sum()
        if k < n_features:
            mean = np.asarray(self.mean_, np.float64)
            deviance += _scores.squared_distances(X, scores, axes, mean, across) / across
            deviance += (n_features - k) * math.log(across)
        likelihood: Array = -0.5 * (deviance + n_features * math.log(2 * math.pi))
        return likelihood.astype(np.result_type(X.dtype, self.components_.dtype), copy=False)

    def score(self, X: Any, y: Any = None) -> float:
        """Return the mean log-likelihood of the rows of `X`; `y` is unused."""
        return float(self.score_samples(X).mean(dtype=np.float64))

    def _promises_exact(self, X: Any, sparse: bool) -> bool:
        """Say whether scikit-learn, given these arguments, would solve to working precision."""
        m, n = X.shape
        k: Any = self.n_components
        if k is None or _fit.spans_all(X, k, self.n_oversamples):
            return True
        if self.svd_solver != "auto":
            return self.svd_solver != "randomized"
        if sparse or not isinstance(k, Integral):
            return True
        return bool(max(m, n) <= 500 or n <= min(1000, m / 10) or int(k) >= 0.8 * min(m, n))

    def _factor_as_asked(
        self, X: Any, sparse: bool, values_of: Callable[[SVDResult], Array]
    ) -> tuple[_fit.Factors, int]:
        """Return at least as many triplets as `n_components` asks for, and how many to keep."""
        m, n = X.shape
        most = min(m, n)
        asked: Any = self.n_components
        options: dict[str, Any] = {
            "tol": _fit.residual_tolerance(self.tol, exact=self._promises_exact(X, sparse)),
            "center": True,
            "seed": _fit.seed_from(self.random_state),
        }

        def ratios_of(result: SVDResult) -> Array:
            return _variance.centred_ratios(result, values_of(result))

        if FRACTION.is_satisfied_by(asked):
            return _fit.factor_to_fraction(X, float(asked), ratios_of, **options)
        if asked == "mle":
            if m < n:
                raise ValueError(
                    f"n_components='mle' needs n_samples >= n_features, but X is {m} by {n}"
                )
            result = _fit.factor(X, n, **options)
            return result, minka_rank(ratios_of(result), m)
        if asked is None:
            arpack = self.svd_solver == "arpack" or (self.svd_solver == "auto" and sparse)
            asked = max(most - 1, 1) if arpack else most
        if asked > most:
            raise ValueError(
                f"n_components={asked} must be between 0 and min(n_samples, n_features)={most}"
            )
        # With no components, one triplet still brings the mean and the total variance.
        return _fit.factor(X, max(int(asked), 1), **options), int(asked)

    def _factor(self, X: Any) -> Any:
        """Set the fitted attributes; return the validated `X`."""
        self._check_parameters(PCA._parameter_constraints)
        given, X = X, self._validated(X, reset=True)
        values_of = lru_cache(maxsize=1)(partial(_variance.centred_values, X))
        result, k = self._factor_as_asked(X, counts_as_sparse(given, X), values_of)
        m, dtype = X.shape[0], X.dtype
        S, unit = values_of(result), _variance.unit_of(result)
        freedom, left_out = max(m - 1, 1), min(X.shape) - k
        noise = _variance.unexplained_scatter(X, result, S, k) / left_out if left_out else 0.0

        self.n_samples_ = m
        self.n_components_ = k
        self.mean_ = np.array(result.mean, dtype=dtype)
        self.components_ = result.Vh[:k].copy()
        self.singular_values_: Array = S[:k].astype(dtype)
        self.explained_variance_ = (S[:k] ** 2 / freedom).astype(dtype)
        self.explained_variance_ratio_: Array = _variance.centred_ratios(result, S)[:k].astype(
            dtype
        )
        self.noise_variance_ = dtype.type(noise / freedom * unit * unit)
        return X
