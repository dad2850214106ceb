"""`rnla.sklearn.Nystroem`."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from numbers import Integral, Real
from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn import kernel_approximation
from sklearn.metrics.pairwise import kernel_metrics, pairwise_kernels
from sklearn.utils import check_random_state, gen_batches
from sklearn.utils._param_validation import Interval
from sklearn.utils.extmath import row_norms
from sklearn.utils.validation import check_is_fitted, validate_data
from threadpoolctl import threadpool_limits

from .. import _core
from .._arrays import eps_of
from .._full_svd import svd
from .._inputs import LAZY, kind_of
from .._inputs.kinds import way_to_dense
from .._inputs.sparse import with_valid_indices
from .._types import Array, InMemory
from .._warnings import warn
from ._base import check_parameters, vetted
from ._constraints import at_least, one_of
from ._fit import seed_from

# scikit-learn's kernels are not correctly rounded, and a pivot within their errors would blow up
# the features of new samples.
_KERNEL_EPS = 1e-13
_ONES_ON_THE_DIAGONAL = ("rbf", "laplacian", "chi2")
_BAND_ENTRIES = 2**21
# With no more features, a kernel's matrix product is a small part of its time.
_FEW_FEATURES = 64
_blas_lock = threading.Lock()


@contextmanager
def _serial_blas(wanted: bool) -> Iterator[None]:
    """Its idle threads would spin beside ours. Only one caller at a time may set the limit."""
    with ExitStack() as stack:
        if wanted and _blas_lock.acquire(blocking=False):
            stack.callback(_blas_lock.release)
            stack.enter_context(threadpool_limits(1, "blas"))
        yield


def _output_type(X: Any) -> type:
    return np.float32 if X.dtype == np.float32 else np.float64


class Nystroem(kernel_approximation.Nystroem):
    """Features whose inner products approximate a kernel, from a few landmark samples.

    A subclass of `sklearn.kernel_approximation.Nystroem` that replaces it. It chooses the landmarks
    by randomly pivoted Cholesky, as `rnla.nystrom` does, and not uniformly. So `fit` evaluates the
    kernel between them and every sample, and `fit_transform` costs no more.

    Parameters
    ----------
    kernel : str or callable, default "rbf"
        As `sklearn.metrics.pairwise.pairwise_kernels` takes it. One that proves not to be positive
        semidefinite, such as "sigmoid", gets scikit-learn's own method. "precomputed" works for any
        `n_components`, and in cross-validation.
    gamma, coef0, degree : float, optional
        For the named kernels that have them.
    kernel_params : dict, optional
        Further arguments for the kernel.
    n_components : int, default 100
        The number of features. Those beyond the kernel's numerical rank are zero.
    random_state : int, numpy.random.RandomState or None, default None
        Seeds the choice of landmarks.
    n_jobs : int, optional
        For `pairwise_kernels`.

    Attributes
    ----------
    components_ : ndarray or sparse matrix of shape (n_components, n_features)
        The landmarks, in the order that they were chosen.
    component_indices_ : ndarray of shape (n_components,)
        Their positions among the samples.
    normalization_ : ndarray of shape (n_components, n_components)
        The features are ``kernel(X, components_) @ normalization_.T``. It is the inverse of the
        Cholesky factor of the landmarks' kernel matrix, in double precision. scikit-learn's
        symmetric root gives features that differ by a rotation, with the same inner products.
    error_ : float
        The share of the trace of the samples' kernel matrix that the features leave out. NaN for a
        kernel that is not positive semidefinite.
    n_features_in_ : int
        The number of input columns.
    feature_names_in_ : ndarray of shape (n_features,)
        Set when the input has string column names.

    Notes
    -----
    Of each few landmarks that are drawn, it takes the one that is estimated to remove the most
    trace. Its error is then a little under that of uniform landmarks on evenly spread points, and
    far under it on clustered ones.

    It takes no store or Dask array. A large fit with up to 64 features holds BLAS to one thread
    while it runs, since its idle threads would take the cores.

    Examples
    --------
    >>> import numpy as np
    >>> from rnla.sklearn import Nystroem
    >>> X = np.random.default_rng(0).standard_normal((1000, 2))
    >>> model = Nystroem(gamma=0.5, n_components=80, random_state=0)
    >>> model.fit_transform(X).shape, model.error_ < 1e-3
    ((1000, 80), True)
    """

    _parameter_constraints = {
        "kernel": [one_of(*kernel_metrics(), "precomputed"), callable],
        "gamma": [Interval(Real, 0, None, closed="left"), None],
        "coef0": [Interval(Real, None, None, closed="neither"), None],
        "degree": [Interval(Real, 1, None, closed="left"), None],
        "kernel_params": [dict, None],
        "n_components": [at_least(1)],
        "random_state": ["random_state"],
        "n_jobs": [Integral, None],
    }

    _origin: Array | None = None  # for the RBF kernel, which loses digits far from it

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.array_api_support = False
        tags.input_tags.pairwise = self.kernel == "precomputed"
        return tags

    def fit(self, X: InMemory, y: Any = None) -> Nystroem:
        """Choose the landmarks among the rows of `X`; `y` is unused."""
        self._choose_landmarks(self._validated(X, reset=True))
        return self

    def fit_transform(self, X: InMemory, y: Any = None) -> Array:
        """Fit, and return the features of `X`, (n_samples, n_components); `y` is unused."""
        X = self._validated(X, reset=True)
        factor = self._choose_landmarks(X)
        if factor is None:
            return self._features(X)
        if unused := self._n_features_out - factor.shape[1]:
            factor = np.pad(factor, ((0, 0), (0, unused)))
        return factor.astype(_output_type(X), copy=False)

    def transform(self, X: InMemory) -> Array:
        """Return the features of the rows of `X`."""
        check_is_fitted(self, "normalization_")
        return self._features(self._validated(X, reset=False))

    def _validated(self, X: Any, reset: bool) -> Any:
        if kind_of(X) in LAZY:
            raise TypeError(f"Nystroem needs X in memory: pass {way_to_dense(X, 'X')}")
        X = vetted(X)
        if issparse(X):  # the kernels trust its indices
            X = with_valid_indices(X, "X")
        # A user's kernel may take integers for indices or for bits.
        types = "numeric" if callable(self.kernel) else [np.float64, np.float32]
        return validate_data(self, X, reset=reset, accept_sparse="csr", dtype=types)

    def _kernel_arguments(self) -> dict[str, Any]:
        named = {name: getattr(self, name) for name in ("gamma", "coef0", "degree")}
        return {**(self.kernel_params or {}), **{n: v for n, v in named.items() if v is not None}}

    def _precisions(self, X: Any) -> Any:
        """Return the relative errors in the kernel's entries, for each sample or for all."""
        if self.kernel != "rbf":
            is_named = isinstance(self.kernel, str) and self.kernel != "precomputed"
            in_double = is_named or X.dtype != np.float32
            return _KERNEL_EPS if in_double else eps_of(X)
        # Its distances are differences of squared lengths.
        gamma = self._kernel_arguments().get("gamma")
        lengths = row_norms(X if self._origin is None else X - self._origin, squared=True)
        lost = (1 / X.shape[1] if gamma is None else gamma) * lengths.astype(np.float64)
        return np.fmin(_KERNEL_EPS + 8 * np.finfo(np.float64).eps * lost, 0.1)

    def _kernel(self, X: Any, Y: Any = None) -> Array:
        if not callable(self.kernel):
            X, Y = (own if own is None else own.astype(np.float64, copy=False) for own in (X, Y))
        if self._origin is not None and not issparse(X):
            X, Y = X - self._origin, Y - self._origin
        options = self._kernel_arguments()
        block = np.asarray(
            pairwise_kernels(X, Y, self.kernel, filter_params=True, n_jobs=self.n_jobs, **options),
            np.float64,
        )
        if not np.isfinite(block).all():
            raise ValueError("the kernel gave NaN or Inf: check its parameters, or scale X down")
        return block

    def _against(self, X: Any, landmarks: Any, indices: Array) -> Array:
        """Return the kernel between these rows and some samples, which have these positions."""
        if self.kernel != "precomputed":
            return self._kernel(X, landmarks)
        return np.asarray(X[:, indices].toarray() if issparse(X) else X[:, indices], np.float64)

    def _diagonal(self, X: Any) -> Array:
        if self.kernel == "precomputed":
            return np.asarray(X.diagonal())
        if self.kernel in _ONES_ON_THE_DIAGONAL:
            return np.ones(X.shape[0])
        # A call's overhead against the entries that it wastes.
        batches = gen_batches(X.shape[0], 8 if callable(self.kernel) else 128)
        return np.concatenate([self._kernel(X[own]).diagonal().copy() for own in batches])

    def _count_landmarks(self, X: Any) -> int:
        check_parameters(self, Nystroem._parameter_constraints)
        is_named = not callable(self.kernel) and self.kernel != "precomputed"
        if not is_named and any(own is not None for own in (self.gamma, self.coef0, self.degree)):
            raise ValueError(
                "Don't pass gamma, coef0 or degree to Nystroem if using a callable or precomputed "
                "kernel: a callable's arguments go in kernel_params"
            )
        if self.kernel == "precomputed" and X.shape[0] != X.shape[1]:
            raise ValueError(f"a precomputed kernel must be a square matrix, got shape {X.shape}")
        if self.n_components > X.shape[0]:
            warn(UserWarning(f"n_components > n_samples, so there are only {X.shape[0]} features"))
        return int(min(self.n_components, X.shape[0]))

    def _choose_landmarks(self, X: Any) -> Array | None:
        """Set the fitted attributes; return the nonzero features of `X` if they come for free."""
        n, k = X.shape[0], self._count_landmarks(X)

        def block(rows: Array, columns: Array) -> Array:
            if self.kernel == "precomputed" and not issparse(X):
                return np.asarray(X[np.ix_(rows, columns)], np.float64)
            return self._against(X[rows], X[columns], columns)

        is_movable = self.kernel == "rbf" and not issparse(X)
        some = X[:: n // 1000 + 1]
        self._origin = np.median(some, axis=0).astype(np.float64) if is_movable else None
        try:
            with _serial_blas(X.shape[1] <= _FEW_FEATURES and n * k > _BAND_ENTRIES):
                factor, pivots, errors, _ = _core.nystrom(
                    block,
                    diagonal=self._diagonal(X),
                    eps=self._precisions(X),
                    k=k,
                    by_gain=True,
                    seed=seed_from(self.random_state),
                )
        except _core.NotSemidefinite:
            indices = check_random_state(self.random_state).permutation(n)[:k]
            U, S, Vh = svd(block(indices, indices))
            self._set_fit(X, indices, U / np.sqrt(np.maximum(S, 1e-12)) @ Vh, math.nan)
            return None
        unused = k - len(pivots)
        indices = np.r_[pivots, np.setdiff1d(np.arange(k), pivots)[:unused]]
        inverse = _core.triangular_inverse(factor[pivots].T).T
        self._set_fit(X, indices, np.pad(inverse, (0, unused)), float(errors[-1]))
        return factor

    def _set_fit(self, X: Any, indices: Array, normalization: Array, error: float) -> None:
        self.components_, self.component_indices_ = X[indices], indices
        self.normalization_, self.error_ = normalization, error
        self._n_features_out = len(indices)

    def _features(self, X: Any) -> Array:
        features = np.empty((X.shape[0], len(self.normalization_)), _output_type(X))
        for rows in gen_batches(X.shape[0], _BAND_ENTRIES // features.shape[1] + 1):
            block = self._against(X[rows], self.components_, self.component_indices_)
            features[rows] = block @ self.normalization_.T
        return features
