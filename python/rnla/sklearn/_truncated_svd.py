"""`rnla.sklearn.TruncatedSVD`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import decomposition

from .._results import SVDResult
from .._types import Array, Readable
from . import _fit, _scores, _variance
from ._base import Projection, check_parameters
from ._constraints import FRACTION, NORMALIZER, TOLERANCE, at_least, one_of
from ._counts import weigh


class TruncatedSVD(Projection, decomposition.TruncatedSVD):
    """Projection on the leading right singular vectors, without centring.

    A subclass of `sklearn.decomposition.TruncatedSVD` that replaces it, for dense or sparse data,
    in memory, on disk or in Dask.

    Parameters
    ----------
    n_components : int or float, default 2
        A count, at most ``n_features``; no more than ``n_samples`` components are returned. Or
        a fraction between 0 and 1, for the fewest leading components whose
        `explained_variance_ratio_` sums to more than it.
    algorithm : {"randomized", "arpack"}, default "randomized"
        A hint. It does not pick the method, only the accuracy that ``tol=0`` stands for.
    n_iter : int, default 5
        A hint, checked and not needed: iteration goes on until `tol` is met.
    n_oversamples : int, default 10
        A hint. Where it spans every feature or sample, ``tol=0`` is working precision.
    power_iteration_normalizer : {"auto", "QR", "LU", "none"}, default "auto"
        A hint, checked and not needed.
    random_state : int, numpy.random.RandomState or None, default None
        Seeds the starting vectors. None draws from NumPy's global state.
    tol : float, default 0.0
        The residual allowed in each component, relative to its singular value. Raise it, to
        1e-3 say, to trade digits for speed. Zero is 1e-8, or working precision with "arpack". Above
        0.1 it acts as 0.1.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        Right singular vectors; the largest entry in modulus of each is positive. `transform` and
        `inverse_transform` read only these, and an empty row scores exact zeros.
    explained_variance_ : ndarray of shape (n_components,)
        The variance of each output column, with divisor ``n_samples``. It need not be falling.
    explained_variance_ratio_ : ndarray of shape (n_components,)
        The same as fractions of the total variance.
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

    _parameter_constraints = {
        "n_components": [at_least(1), FRACTION],
        "algorithm": [one_of("randomized", "arpack")],
        "n_iter": [at_least(0)],
        "n_oversamples": [at_least(1)],
        "power_iteration_normalizer": [NORMALIZER],
        "random_state": ["random_state"],
        "tol": [TOLERANCE],
    }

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

    def fit(
        self, X: Readable, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> TruncatedSVD:
        """Find the leading singular vectors of `X`, (n_samples, n_features); `y` is unused.

        A whole `sample_weight` counts as so many copies of its sample.
        """
        self._factor(X, sample_weight)
        return self

    def fit_transform(
        self, X: Readable, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Any:
        """Fit, and return the coordinates of `X`, (n_samples, n_components); `y` is unused."""
        return self._as_output(self._factor(X, sample_weight)())

    def transform(self, X: Readable) -> Any:
        """Return the coordinates of the rows of `X` on the components."""
        return self._as_output(_scores.project(self._check_input(X), self.components_))

    def inverse_transform(self, X: Readable) -> Any:
        """Return the points in feature space that have the coordinates `X`, as a dense array."""
        return _scores.points(self._check_scores(X), self.components_)

    def _factor(self, given: Any, sample_weight: Any) -> Callable[[], Any]:
        """Set the fitted attributes; return what gives the coordinates of the samples."""
        check_parameters(self, TruncatedSVD._parameter_constraints)
        X = self._validated(given, reset=True)
        counts = weigh(X, sample_weight, given)
        m, n = X.shape
        asked = self.n_components
        exact = self.algorithm == "arpack" or _fit.spans_all(X, asked, self.n_oversamples)
        options: dict[str, Any] = {
            "tol": _fit.residual_tolerance(self.tol, exact=exact),
            "center": False,
            "seed": _fit.seed_from(self.random_state),
        }

        def describe(result: SVDResult, k: int) -> tuple[Callable[[], Any], Array, Array]:
            scores = cache(lambda: _scores.project(X, result.Vh[:k], checked=True))
            return scores, *_variance.of_scores(X, result, k, scores)

        if FRACTION.is_satisfied_by(asked):
            result, k = _fit.factor_to_fraction(
                X, float(asked), lambda found: describe(found, found.rank)[2], **options
            )
        elif asked > n:
            raise ValueError(f"n_components={asked} must be at most n_features={n}")
        else:
            k = min(int(asked), max(m, counts.rows))
            result = _fit.factor(X, k, **options)
            if result.rank < k:
                result.Vh, result.S = _fit.with_null_vectors(result.Vh, result.S, k)

        scores, variances, ratios = describe(result, k)
        self.components_ = result.Vh[:k].copy()
        self.singular_values_: Array = result.S[:k] * math.sqrt(counts.total / m)
        self.explained_variance_: Array = variances.astype(X.dtype)
        self.explained_variance_ratio_: Array = ratios.astype(X.dtype)
        return scores
