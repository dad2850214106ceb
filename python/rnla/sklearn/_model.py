"""What `PCA` and `IncrementalPCA` do once fitted. The model is that of Tipping and Bishop."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._arrays import eps_of
from .._inputs import Entries, LazyInput
from .._types import Array, Readable
from .._warnings import warn
from . import _scores, _variance
from ._base import Projection
from ._counts import Counts


class PrincipalAxes(Projection):
    whiten: bool
    mean_: Array
    explained_variance_: Array
    scale_: Array | None = None
    _samples_attribute = "n_samples_"
    _weighted: tuple[Any, ...] | None = None  # the `Counts` of a fit with weights
    _exact_mean: Array | None = None  # where scaling would show the rounding of `mean_`

    def transform(self, X: Readable) -> Any:
        """Return the coordinates of the rows of `X` on the principal axes."""
        return self._transformed(self._check_input(X))

    def inverse_transform(self, X: Readable) -> Any:
        """Return the points in feature space that have the coordinates `X`."""
        scores, components = self._check_scores(X), self.components_
        if self.whiten:
            components = components * self._deviations()[:, None]
        if self.scale_ is not None:
            components = components * self.scale_
        return _scores.points(scores, components) + self.mean_

    def get_covariance(self) -> Array:
        """Return the covariance of the probabilistic PCA model, (n_features, n_features)."""
        return self._symmetric(*self._model_variances())

    def get_precision(self) -> Array:
        """Return the inverse of the model's covariance.

        A variance of zero counts as one at rounding level, so the result is large but finite.
        """
        along, across = self._positive_variances()
        return self._symmetric(1 / along, 1 / across)

    def _set_if_given(self, **attributes: Any) -> None:
        """None stays with the class, so that a plain fit has only scikit-learn's attributes."""
        for name, value in attributes.items():
            if value is not None:
                setattr(self, name, value)
            elif name in vars(self):
                delattr(self, name)

    def _counts(self) -> Counts:
        if self._weighted is None:
            return Counts.of(None, getattr(self, self._samples_attribute))
        return Counts(*self._weighted)

    def _known_mean(self) -> Array:
        """A feature that had no entry counts as zeros."""
        mean, exact = self.mean_, self._exact_mean
        if exact is not None:  # a user may have edited `mean_`
            mean = np.where(exact.astype(np.float32) == mean, exact, mean)
        return np.nan_to_num(mean) if self._gaps().filled else mean

    def _deviations(self) -> Array:
        """Return the roots of `explained_variance_`, which a user may have set or edited."""
        variances = np.asarray(self.explained_variance_)
        deviations: Array = np.sqrt(variances)
        values = np.asarray(getattr(self, "singular_values_", None))
        if values.shape != variances.shape or not hasattr(self, self._samples_attribute):
            return deviations
        # A variance that the fit left out of range still has a root that is within it.
        limits = np.finfo(deviations.dtype)
        roots = values / math.sqrt(self._counts().freedom or 1)
        overflowed = np.isinf(variances) & (roots > math.sqrt(limits.max) / 2)
        underflowed = (variances < limits.tiny) & (roots < 2 * math.sqrt(limits.tiny))
        return np.where(overflowed | underflowed, roots, deviations)

    def _exact_axes(self) -> Array:
        """Return the components in double precision, and orthonormal in that.

        A model's small variances would otherwise be lost in the rounding of its first axes.
        """
        V = np.asarray(self.components_, np.float64)
        if self.components_.dtype == np.float64:
            return V
        for _ in range(2):  # Gram-Schmidt, to first order
            defects = V @ V.T - np.eye(len(V))
            if abs(defects).max(initial=0) > 1e-3:  # a user has edited them
                break
            V = V - (np.tril(defects) - np.diag(defects.diagonal() / 2)) @ V
        return V

    def _project(self, X: Entries, axes: Array, checked: bool = False) -> Any:
        known = (X.sparse or isinstance(X, LazyInput)) and hasattr(self, "explained_variance_")
        if self.scale_ is not None:
            axes = axes / self.scale_
        return _scores.project(
            X, axes, self._known_mean(), self._deviations() if known else None, checked=checked
        )

    def _transformed(self, X: Entries, checked: bool = False) -> Any:
        scores = self._project(X, self.components_, checked)
        if self.whiten:
            deviations = self._deviations()
            scores /= np.where(deviations > 0, deviations, np.inf)
        return self._as_output(scores)

    def _model_variances(self) -> tuple[Array, float]:
        """Return the model's variance along each component, and across all of them."""
        check_is_fitted(self, "components_")
        variances = self.explained_variance_.astype(np.float64)
        if (self._deviations() != np.sqrt(self.explained_variance_)).any():
            warn(
                RuntimeWarning(
                    f"the variances are outside the range of {self.explained_variance_.dtype}, so "
                    "the model's covariance, precision and score are wrong: rescale X and refit"
                )
            )
        noise = float(self.noise_variance_)
        signal = np.maximum(variances - noise, 0)
        if self.whiten:
            # Not the data's covariance, but scikit-learn's model: scores must not change.
            signal *= variances
        return signal + noise, noise

    def _positive_variances(self) -> tuple[Array, float]:
        along, across = self._model_variances()
        mean = self._known_mean() / (1 if self.scale_ is None else self.scale_)
        size = float(along.sum() + _variance.squares(mean).sum()) or 1.0
        floor = (10 * eps_of(self.components_)) ** 2 * size
        return np.where(along > 0, along, floor), across or floor

    def _symmetric(self, along: Array, across: float) -> Array:
        """Return the matrix with eigenvalues `along` on the components and `across` elsewhere."""
        V = self._exact_axes()
        k, n_features = V.shape
        matrix: Array = (V.T * along) @ V
        if k < n_features:
            elsewhere = -V.T @ V
            elsewhere[np.diag_indices(n_features)] += 1
            # This cancels for a feature that the components nearly hold, and its square does not.
            held = np.flatnonzero(abs(elsewhere.diagonal()) < 1e-6)
            rows = elsewhere[held] @ elsewhere
            elsewhere[held], elsewhere[:, held] = rows, rows.T
            matrix += np.multiply(elsewhere, across, out=elsewhere)
        return matrix.astype(self.components_.dtype, copy=False)
