"""`rnla.sklearn.IncrementalPCA`."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import decomposition

from .. import _core
from .._gaps import NO_GAPS
from .._inputs import Entries, LazyInput
from .._inputs.blocks import part_of, placing_faults
from .._inputs.sparse import with_valid_indices
from .._streaming import StreamingSVD
from .._types import Array, Readable
from . import _fit, _variance
from ._base import check_parameters
from ._constraints import at_least
from ._counts import Counts, as_sample_weight
from ._errors import calling_core
from ._model import PrincipalAxes

# These take an eigensolver, so `partial_fit` leaves them until one is read.
_DERIVED = (
    "components_",
    "singular_values_",
    "explained_variance_",
    "explained_variance_ratio_",
    "noise_variance_",
    "mean_",
    "var_",
    "bound_",
)


def _updated(stream: StreamingSVD, X: Entries, given: Any, weights: Array | None) -> StreamingSVD:
    return stream._update(X if isinstance(X, LazyInput) else X.matrix, given, weights, X.dtype)


class IncrementalPCA(PrincipalAxes, decomposition.IncrementalPCA):
    """Principal component analysis of samples that come in batches, dense or sparse.

    A subclass of `sklearn.decomposition.IncrementalPCA` that replaces it. With up to 2048 features
    it drops nothing, so the result is that of `PCA` however the samples are cut and ordered.

    Parameters
    ----------
    n_components : int or None, default None
        None is the lesser of the number of features and the samples in the first batch.
    whiten : bool, default False
        Scale each output column to unit variance. A component with no variance gives zeros.
    copy : bool, default True
        False permits overwriting the input, which is never needed.
    batch_size : int or None, default None
        The samples that `fit` takes at a time, from data in memory with over 2048 features. None is
        five times the number of features.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        Orthonormal axes by falling variance; the largest entry in modulus of each is positive.
    explained_variance_, explained_variance_ratio_, singular_values_, noise_variance_
        As in `PCA`.
    mean_, var_ : ndarray of shape (n_features,)
        Of each feature, in double precision. The variance has the divisor ``n_samples_seen_``.
    bound_ : float
        Each true singular value lies between ``s`` and ``sqrt(s**2 + bound_**2)``. It is 0 where
        nothing was dropped.
    n_components_, n_samples_seen_, n_features_in_, batch_size_ : int
        The sizes of the fit. Only `fit` sets the last. With weights, the second is their sum.
    feature_names_in_ : ndarray of shape (n_features,)
        Set when the input has string column names.

    Notes
    -----
    It is built on `rnla.StreamingSVD`. With over 2048 features it is approximate, as scikit-learn's
    always is, but keeps ``4k + 16`` directions where that keeps k. `noise_variance_` includes what
    was dropped.

    `partial_fit` computes the fitted attributes only when one is read, so a long run of batches
    pays for them once. `fit` on a Dask array takes together the chunks that share their rows.

    A pickle holds the stream, so that `partial_fit` can go on: up to ``8·n²`` bytes for n features.
    A model that is restored from its attributes alone, as `PCA` allows, can only transform.

    Examples
    --------
    >>> import numpy as np
    >>> from rnla.sklearn import IncrementalPCA
    >>> X = np.random.default_rng(0).standard_normal((200, 4)) * [10, 5, 0.1, 0.1]
    >>> model = IncrementalPCA(2).partial_fit(X[:100]).partial_fit(X[100:])
    >>> model.transform(X).shape, model.n_samples_seen_
    ((200, 2), 200)
    """

    _parameter_constraints = {
        "n_components": [at_least(1), None],
        "whiten": ["boolean"],
        "copy": ["boolean"],
        "batch_size": [at_least(1), None],
    }
    _samples_attribute = "n_samples_seen_"

    def __init__(
        self,
        n_components: int | None = None,
        *,
        whiten: bool = False,
        copy: bool = True,
        batch_size: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.whiten = whiten
        self.copy = copy
        self.batch_size = batch_size

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags

    def fit(
        self, X: Readable, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> IncrementalPCA:
        """Find the principal axes of `X` alone, (n_samples, n_features); `y` is unused.

        A whole `sample_weight` counts as so many copies of its sample.
        """
        self._fit_afresh(X, sample_weight)
        return self

    def fit_transform(
        self, X: Readable, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Any:
        """Fit, and return the coordinates of `X`, (n_samples, n_components); `y` is unused."""
        return self._transformed(self._fit_afresh(X, sample_weight), checked=True)

    def partial_fit(
        self,
        X: Readable,
        y: Any = None,
        check_input: bool = True,
        sample_weight: ArrayLike | None = None,
    ) -> IncrementalPCA:
        """Add a batch of samples. One that is refused changes nothing.

        Feature names must keep their order, as in scikit-learn, and other labels are matched.
        `y` is unused, and so is `check_input`, as the checks cost next to nothing.
        """
        with self._all_or_nothing():
            self._add(X, sample_weight)
        return self

    @contextmanager
    def _all_or_nothing(self) -> Iterator[None]:
        """Validation notes the features of a batch before its entries have been checked."""
        check_parameters(self, IncrementalPCA._parameter_constraints)
        before = dict(vars(self))
        try:
            yield
        except BaseException:
            self.__dict__ = before
            raise

    def _add(self, given: Any, sample_weight: Any) -> None:
        first = "_stream" not in vars(self)
        if first and "components_" in vars(self):
            raise ValueError(
                "this model's attributes were set by hand or by another library, and do not "
                "hold what partial_fit needs to go on: call fit, or start from a clone"
            )
        X = self._validated(given, reset=first)
        weights = as_sample_weight(sample_weight, X.shape[0], given, may_be_zero=not first)
        counts, weighted = Counts.of(weights, X.shape[0]), weights is not None
        if first:
            k = self._count(X, counts)
            stream = StreamingSVD(k, center=True)
        else:
            k, stream = self.n_components_, copy.copy(self._stream)
            counts, weighted = self._counts().and_then(counts), weighted or bool(self._weighted)
            if self.n_components not in (None, k):
                raise ValueError(
                    f"Number of input features has changed from {k} to {self.n_components} between "
                    "calls to partial_fit! Try setting n_components to a fixed value."
                )
        with calling_core(X):
            self._adopt(_updated(stream, X, given, weights), k, counts if weighted else None)

    def __getattr__(self, name: str) -> Any:
        if name not in _DERIVED or "_stream" not in vars(self):
            raise AttributeError(f"{type(self).__name__!r} object has no attribute {name!r}")
        self._derive()
        return vars(self)[name]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *(_DERIVED if "_stream" in vars(self) else ())})

    def __getstate__(self) -> dict[str, Any]:
        if "_stream" in vars(self) and not vars(self).keys() >= set(_DERIVED):
            self._derive()
        state: dict[str, Any] = super().__getstate__()
        return state

    def _count(self, X: Entries, counts: Counts, batch_size: float = math.inf) -> int:
        k, samples, features = self.n_components, max(X.shape[0], counts.rows), X.shape[1]
        if k is None:
            return int(min(counts.rows, batch_size, features))
        if k > features:
            raise ValueError(
                f"n_components={k} invalid for n_features={features}, need more rows than columns "
                "for IncrementalPCA processing"
            )
        if k > samples:
            raise ValueError(
                f"n_components={k} must be less or equal to the batch number of samples {samples} "
                "for the first partial_fit call."
            )
        return int(k)

    def _fit_afresh(self, given: Any, sample_weight: Any) -> Entries:
        """Set the fitted attributes; return the validated samples."""
        with self._all_or_nothing():
            X = self._validated(given, reset=True)
            self._fit_in_batches(X, given, as_sample_weight(sample_weight, X.shape[0], given))
        return X

    def _fit_in_batches(self, X: Entries, given: Any, weights: Array | None) -> None:
        (m, n), counts = X.shape, Counts.of(weights, X.shape[0])
        height = int(self.batch_size or 5 * n)
        k = self._count(X, counts, height)
        stream = StreamingSVD(k, center=True)
        with calling_core(X):
            if isinstance(X, LazyInput) or height >= m or _core.Stream(k, True).is_exact(n):
                _updated(stream, X, given, weights)
            else:
                rows = with_valid_indices(X.matrix).tocsr() if X.sparse else X.matrix
                # A stream has to begin with some weight.
                first = 0 if weights is None else int(np.flatnonzero(weights)[0]) // height
                tops = range(0, m, height)
                for top in (*tops[first:], *tops[:first]):
                    operands = (given, part_of(weights, top, height), X.dtype)
                    placing_faults(
                        stream._update, rows[top : top + height], (top, 0), NO_GAPS, *operands
                    )
        self._adopt(stream, k, None if weights is None else counts)
        self.batch_size_ = height
        self._derive()

    def _adopt(self, stream: StreamingSVD, k: int, counts: Counts | None) -> None:
        for name in _DERIVED:
            self.__dict__.pop(name, None)
        self._stream, self.n_components_ = stream, k
        self._set_if_given(_weighted=counts and tuple(counts))
        self.n_samples_seen_ = (
            stream.n_rows if counts is None else counts.samples if counts.whole else counts.total
        )

    def _counts(self) -> Counts:
        """A user may have edited `n_samples_seen_`."""
        if self._weighted is None and "_stream" in vars(self):
            return Counts.of(None, self._stream.n_rows)
        return super()._counts()

    def _derive(self) -> None:
        with calling_core(None):
            result, sources = self._stream._factored()
        assert sources is not None
        (found, moments), dtype, unit = sources, result.S.dtype, _variance.unit_of(result)
        k, n, m, counts = (
            self.n_components_,
            result.Vh.shape[1],
            self._stream.n_rows,
            self._counts(),
        )
        freedom, left_out = counts.freedom, min(counts.samples, n) - k
        # The stream has dropped its own rounding errors, and its means leave none.
        root = math.sqrt(counts.total / m)
        S = (
            _variance.without_noise(
                replace(result, S=result.S.astype(np.float64) / root), m, 0, None
            )
            * root
        )
        components, S = _fit.with_null_vectors(result.Vh, S, k)
        own, scatters = _variance.squares(S, unit), _variance.squares(moments.centred_norms, unit)
        noise = (found.left_out / unit) ** 2 / left_out if left_out > 0 and S[-1] else 0.0
        with np.errstate(over="ignore", under="ignore"):
            derived = {
                "components_": components,
                "singular_values_": S.astype(dtype),
                "explained_variance_": (own / freedom * unit * unit).astype(dtype),
                "explained_variance_ratio_": _variance.ratios(own, scatters.sum()).astype(dtype),
                "noise_variance_": dtype.type(noise / freedom * unit * unit),
                "mean_": moments.mean(np.dtype(np.float64)),
                "var_": scatters / counts.total * unit * unit,
                "bound_": self._stream.bound,
            }
        for name in _DERIVED:
            self.__dict__.setdefault(name, derived[name])  # a user may have set it since
