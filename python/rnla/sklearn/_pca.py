"""`rnla.sklearn.PCA`."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache, partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn import decomposition

from .._coordinates import HARMLESS_MEAN
from .._gaps import Gaps, offering_to_fill
from .._inputs import Entries
from .._results import SVDResult
from .._types import Array, Readable
from . import _fit, _gap_fit, _scores, _variance
from ._base import check_parameters, counts_as_sparse
from ._constraints import FRACTION, NORMALIZER, TOLERANCE, at_least, one_of
from ._counts import Counts, weigh
from ._minka import minka_rank
from ._model import PrincipalAxes


def _exact_mean(X: Entries, result: SVDResult) -> Array | None:
    """In double precision, if its rounding is large beside the deviations that divide it."""
    if result.scale is None or result.mean is None or X.dtype == np.float64:
        return None
    is_large = (abs(result.mean) / HARMLESS_MEAN > result.scale).any()
    return X.moments.mean(np.dtype(np.float64)) if is_large else None


def _triplets_for(asked: int, X: Entries, counts: Counts) -> int:
    if asked > (most := min(max(counts.rows, X.shape[0]), X.shape[1])):
        raise ValueError(
            f"n_components={asked} must be between 0 and min(n_samples, n_features)={most}"
        )
    return max(int(asked), 1)  # with no components, one still brings the mean and the variance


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
        scikit-learn would use ARPACK (sparse input, or ``svd_solver="arpack"``). A count is
        fastest. A fraction usually costs a sketch first. None and "mle" compute the whole spectrum,
        with dense factors, so avoid them on a large sparse matrix.
    copy : bool, default True
        False permits overwriting the input, which is never needed.
    whiten : bool, default False
        Scale each output column to unit variance. A component with no variance gives zeros.
    svd_solver : {"auto", "full", "covariance_eigh", "arpack", "randomized"}, default "auto"
        A hint. It does not pick the method, only the accuracy that ``tol=0`` stands for.
    tol : float, default 0.0
        The residual allowed in each component, relative to its singular value. Raise it, to
        1e-3 say, to trade digits for speed. Zero is working precision, or 1e-8 where
        scikit-learn would use its randomized solver. Above 0.1 it acts as 0.1.
    iterated_power : int or "auto", default "auto"
        A hint, checked and not needed: iteration goes on until `tol` is met.
    n_oversamples : int, default 10
        A hint. Where it spans every feature or sample, ``tol=0`` is working precision.
    power_iteration_normalizer : {"auto", "QR", "LU", "none"}, default "auto"
        A hint, checked and not needed.
    random_state : int, numpy.random.RandomState or None, default None
        Seeds the starting vectors. None draws from NumPy's global state.
    scale : bool, default False
        Divide each feature by its standard deviation, as `StandardScaler` would first, but with no
        copy. The components, the variances and the probabilistic model are then in those units.
    missing : {"raise", "mean", "fit"}, default "raise"
        Refuse an entry that is NaN, masked or null; or read it as the mean of its feature; or as
        what a low-rank fit to the other entries predicts. That holds in `transform` too. "mean"
        stands for ``SimpleImputer(keep_empty_features=True)``. For "fit", see the notes.

    Attributes
    ----------
    components_ : ndarray of shape (n_components, n_features)
        Orthonormal axes by falling variance; the largest entry in modulus of each is positive.
    explained_variance_ : ndarray of shape (n_components,)
        The variance along each axis, with divisor ``n_samples - 1``.
    explained_variance_ratio_ : ndarray of shape (n_components,)
        The same as fractions of the total variance.
    singular_values_ : ndarray of shape (n_components,)
        Those of the centred data. Values that are only rounding noise are zero.
    mean_ : ndarray of shape (n_features,)
        The column means. That of a feature with no entry is NaN, also in `inverse_transform`.
    scale_ : ndarray of shape (n_features,) or None
        With `scale`, the standard deviations. That of a constant feature is 1.
    noise_variance_ : float
        The mean variance of the ``min(n_samples, n_features) - n_components_`` axes left out.
    n_components_, n_samples_, n_features_in_ : int
        The sizes of the fit. A sample counts as often as its weight says.
    feature_names_in_ : ndarray of shape (n_features,)
        Set when the input has string column names.

    Notes
    -----
    Whole weights equal repeated samples, so a variance's divisor is their total W, less 1. For
    other weights it is ``W - min(1, Σw²/W)``, which keeps it unbiased when they sum to 1.

    ``missing="fit"`` is the PCA of the samples with their gaps filled by `rnla.svd_incomplete`.
    `transform` fills each row from the entries that it has, so `inverse_transform` of the scores
    imputes. A complete row gets its plain scores, and a row with no entry scores zero.

    - It needs a whole `n_components`, and samples in memory. ``tol=0`` stands for 1e-3.
    - **What a sparse matrix does not store is missing,** where "mean" reads it as zero.
    - `scale_` is that of the known entries. `noise_variance_` and the total variance allow for the
      noise that the filled entries lack.
    - With no gaps it is plain PCA. Gaps in later rows get their expected values under its model.
    - Whole weights equal repeated samples, but for the choice of how much to shrink.

    `score_samples` is the likelihood of the filled row, so it is higher for rows with more gaps.

    `transform` and `inverse_transform` read only `components_`, `mean_`, `scale_` and, to whiten,
    `explained_variance_`. You may restore a model from those alone, or cut or edit them, unless it
    is to fill gaps by "fit".

    `score`, `get_covariance` and `get_precision` work in double precision, and give a
    `RuntimeWarning` if the variances overflow or underflow. They keep a quirk of scikit-learn's:
    with `whiten`, their model multiplies each component's signal variance by its
    `explained_variance_`. For the likelihood of the data themselves, do not whiten.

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
        "scale": ["boolean"],
        "missing": [one_of("raise", "mean", "fit")],
    }
    # For a model that was stored without them.
    scale = False
    missing = "raise"
    _signals: Array | None = None  # of a fit that filled gaps: see `_gap_fit.scores`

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
        scale: bool = False,
        missing: str = "raise",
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
        self.scale = scale
        self.missing = missing

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing != "raise"
        return tags

    def fit(self, X: Readable, y: Any = None, sample_weight: ArrayLike | None = None) -> PCA:
        """Find the principal axes of `X`, (n_samples, n_features); `y` is unused.

        A whole `sample_weight` counts as so many copies of its sample.
        """
        self._factor(X, sample_weight)
        return self

    def fit_transform(
        self, X: Readable, y: Any = None, sample_weight: ArrayLike | None = None
    ) -> Any:
        """Fit, and return the coordinates of `X`, (n_samples, n_components); `y` is unused."""
        return self._transformed(self._factor(X, sample_weight), checked=True)

    def score_samples(self, X: Readable) -> Array:
        """Return the log-likelihood of each row of `X` under the probabilistic PCA model."""
        given = self._check_input(X)
        along, across = self._positive_variances()
        axes = self._exact_axes()
        k, n_features = axes.shape
        if self.missing == "fit":
            scores, distances = self._filled_scores(given, axes)
        else:
            scores, mean = (
                np.asarray(self._project(given, axes)),
                np.asarray(self._known_mean(), np.float64),
            )
            if k < n_features:
                distances = _scores.squared_distances(
                    given, scores, axes, mean, self.scale_, across
                )
        deviance = _variance.squares(scores) @ (1 / along) + np.log(along).sum()
        if k < n_features:
            deviance += distances / across
            deviance += (n_features - k) * math.log(across)
        likelihood: Array = -0.5 * (deviance + n_features * math.log(2 * math.pi))
        return likelihood.astype(np.result_type(given.dtype, self.components_.dtype), copy=False)

    def score(self, X: Readable, y: Any = None) -> float:
        """Return the mean log-likelihood of the rows of `X`; `y` is unused."""
        return float(self.score_samples(X).mean(dtype=np.float64))

    def _gaps(self) -> Gaps:
        return Gaps(self.missing != "raise", unstored=self.missing == "fit")

    def _filled_scores(self, X: Entries, axes: Array) -> tuple[Array, Array]:
        """A model that saw no gaps fills them with their expected values under its Gaussian."""
        signals = self._signals
        if signals is None:
            deviations = np.asarray(self._deviations(), np.float64)
            noise = max(math.sqrt(self.noise_variance_), 1e-7 * deviations.max(initial=0))
            signals = np.maximum(_variance.squares(deviations, noise or 1) - 1, 0)
        return _gap_fit.scores(X, axes, self._known_mean(), self.scale_, signals)

    def _project(self, X: Entries, axes: Array, checked: bool = False) -> Any:
        if self.missing != "fit":
            return super()._project(X, axes, checked)
        dtype = np.result_type(X.dtype, np.asarray(axes).dtype)
        return self._filled_scores(X, axes)[0].astype(dtype, copy=False)

    def _promises_exact(self, X: Entries, sparse: bool) -> bool:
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
        self, X: Entries, counts: Counts, sparse: bool, values_of: Callable[[SVDResult], Array]
    ) -> tuple[_fit.Factors, int]:
        """Return the triplets that `n_components` asks for, or more, and how many to keep."""
        m, n = counts.rows, X.shape[1]
        most = min(m, n)
        asked: Any = self.n_components
        options: dict[str, Any] = {
            "tol": _fit.residual_tolerance(self.tol, exact=self._promises_exact(X, sparse)),
            "center": True,
            "scale": bool(self.scale),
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
            return result, minka_rank(
                np.pad(ratios_of(result), (0, n - result.rank)), counts.samples
            )
        if asked is None:
            arpack = self.svd_solver == "arpack" or (self.svd_solver == "auto" and sparse)
            asked = max(most - 1, 1) if arpack else most
        return _fit.factor(X, _triplets_for(asked, X, counts), **options), int(asked)

    @offering_to_fill
    def _factor(self, given: Any, sample_weight: Any) -> Entries:
        """Set the fitted attributes; return the validated samples."""
        check_parameters(self, PCA._parameter_constraints)
        X = self._validated(given, reset=True)
        counts = weigh(X, sample_weight, given)
        signals = None
        asked: Any = self.n_components
        if self.missing == "fit" and _gap_fit.has_gaps(X, asked):
            k, seed = int(asked), _fit.seed_from(self.random_state)
            result, signals = _gap_fit.factor(
                X, _triplets_for(k, X, counts), tol=self.tol, scale=bool(self.scale), seed=seed
            )
            S = result.S
        else:
            values_of = lru_cache(maxsize=1)(partial(_variance.centred_values, X))
            result, k = self._factor_as_asked(X, counts, counts_as_sparse(given, X), values_of)
            S = values_of(result)
        (m, n), dtype, unit = X.shape, X.dtype, _variance.unit_of(result)
        left_out = min(counts.samples, n) - k
        noise = _variance.unexplained_scatter(X, result, S, k) / left_out if left_out > 0 else 0.0
        self.components_, S = _fit.with_null_vectors(result.Vh, S, k)
        freedom = m * (counts.freedom / counts.total)  # for weights with a mean of 1

        weighted = None if sample_weight is None else tuple(counts)
        exact = _exact_mean(X, result) if signals is None else None
        self._set_if_given(
            _weighted=weighted, scale_=result.scale, _exact_mean=exact, _signals=signals
        )
        self.n_samples_ = counts.samples
        self.n_components_ = k
        self.mean_ = np.where(result.empty, np.nan, result.mean).astype(dtype)
        self.singular_values_: Array = (S * math.sqrt(counts.total / m)).astype(dtype)
        self.explained_variance_ = (S**2 / freedom).astype(dtype)
        self.explained_variance_ratio_: Array = _variance.centred_ratios(result, S).astype(dtype)
        self.noise_variance_ = dtype.type(noise / freedom * unit * unit)
        return X
