"""Input validation and scikit-learn plumbing for the estimators of `rnla.sklearn`."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse import issparse
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils._param_validation import validate_parameter_constraints
from sklearn.utils._set_output import _get_output_config
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._arrays import is_bfloat16, mask_of, widened
from .._gaps import NO_GAPS, Gaps, require_finite
from .._inputs import (
    LAZY,
    DenseInput,
    Entries,
    Kind,
    LazyInput,
    SparseInput,
    as_input,
    checked,
    kind_of,
)
from .._inputs.containers import as_stored, is_sequence
from .._inputs.kinds import has, is_dask_frame, is_pandas_frame, native
from .._inputs.sparse import with_valid_indices
from .._inputs.wrappers import unwrapped
from .._types import Array
from ._errors import reporting_bad_input

_FLOATS = [np.float64, np.float32]
# Any other type is converted to the first.
_READ_IN_PLACE = [*_FLOATS, *map(np.dtype, ("f2", "?", "i1", "u1", "i2", "u2", "i4", "u4"))]
# Finiteness is left to the core and to `project`, which see it without a pass of their own.
_INPUT = {"dtype": _READ_IN_PLACE, "accept_sparse": ("csr", "csc"), "ensure_all_finite": False}


def _with_sklearn_type(X: Entries) -> Entries:
    if X.dtype.kind == "c":
        raise ValueError("Complex data not supported: rnla.svd_truncated takes it")
    if X.matrix.dtype == np.float16:
        X.dtype = np.dtype(np.float64)
    return X


def _lazy(X: Any, gaps: Gaps) -> Entries:
    if has(X, "astype") and getattr(X, "dtype", None) == np.longdouble:
        X = X.astype(np.float64)
    source = as_input(X, lazy_factor=False, gaps=gaps)
    assert isinstance(source, LazyInput)
    return _with_sklearn_type(source)


def _may_hide_nulls(X: Any) -> bool:
    """From scikit-learn's conversion: pandas' NA among objects, or what a sparse column omits."""
    dtypes = X.dtypes if is_pandas_frame(X) else [getattr(X, "dtype", None)]
    return any(str(own) == "object" or hasattr(own, "subtype") for own in dtypes) and X.ndim == 2


def vetted(X: Any, name: str = "X", gaps: Gaps = NO_GAPS) -> Any:
    """`X` as scikit-learn may convert it, once what that would hide has been refused or kept.

    A store or Dask collection becomes a `LazyInput`, which needs no conversion.
    """
    kind = kind_of(X)
    with reporting_bad_input(None):
        if kind in LAZY:
            return _lazy(X, gaps)
        if kind is Kind.OPERATOR:
            raise TypeError(
                f"{name} is a LinearOperator, which the estimators do not take: "
                "use rnla.svd_truncated, with center=True for PCA"
            )
        if kind is Kind.SPARSE:
            X = unwrapped(X, kind, name, gaps=gaps)
            # The core checks what it reads in place, but SciPy converts the rest on trust.
            is_read = X.dtype in _READ_IN_PLACE or is_bfloat16(X.dtype)
            if X.ndim == 2 and not (X.format in ("csr", "csc") and is_read):
                with_valid_indices(X)
            return X
        converted = checked(X, name, keeps_gaps=gaps.filled, keeps_type=True)
    if gaps.filled and _may_hide_nulls(converted):
        return as_stored(converted, name)
    if isinstance(converted, np.ndarray):
        is_foreign = converted.dtype.isbuiltin == 2 or is_bfloat16(converted.dtype)
        if is_foreign or mask_of(converted) is not None:
            is_matrix = converted.ndim == 2 and converted.size
            return as_stored(converted, name) if is_matrix else widened(converted)
    # A table of another library keeps its feature names, and a matrix its refusal.
    if is_sequence(X) or has(X, "resolve_conj"):
        return converted
    return X if isinstance(converted, np.ndarray) or converted is native(X) else converted


def _needs_no_conversion(X: Any) -> bool:
    """scikit-learn's would drop a mask, does not know bfloat16, and is slow for a small array."""
    if not (type(X) in (np.ndarray, np.ma.MaskedArray) or issparse(X)):
        return False
    known = not issparse(X) and X.dtype in _READ_IN_PLACE
    return X.ndim == 2 and 0 not in X.shape and (known or is_bfloat16(X.dtype))


def as_entries(X: Any, name: str = "X", gaps: Gaps = NO_GAPS, estimator: Any = None) -> Entries:
    """From what `vetted` gives."""
    if isinstance(X, LazyInput):
        return X
    if not _needs_no_conversion(X):
        X = check_array(X, input_name=name, estimator=estimator, **_INPUT)
    return _with_sklearn_type((SparseInput if issparse(X) else DenseInput)(X, gaps))


def counts_as_sparse(given: Any, X: Entries) -> bool:
    """Whether scikit-learn would take the data for sparse. `X` is `given`, validated."""
    mixed = is_pandas_frame(given) and not all(hasattr(own, "subtype") for own in given.dtypes)
    return X.sparse and not mixed


def check_parameters(estimator: Any, constraints: dict[str, Any]) -> None:
    """Unlike `_validate_params`, this also sees those that a subclass's signature hides."""
    values = {name: getattr(estimator, name) for name in constraints}
    validate_parameter_constraints(constraints, values, caller_name=type(estimator).__name__)


class Projection(TransformerMixin, BaseEstimator):
    """What the estimators share. It goes before scikit-learn's class among their bases."""

    components_: Array

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.array_api_support = False
        return tags

    def _gaps(self) -> Gaps:
        return NO_GAPS

    def _validated(self, X: Any, reset: bool) -> Entries:
        given, X = X, vetted(X, gaps=self._gaps())
        if isinstance(X, LazyInput):
            names = (
                native(given)._meta if is_dask_frame(native(given)) else np.empty((0, X.shape[1]))
            )
            validate_data(self, names, reset=reset, skip_check_array=True)
        elif is_pandas_frame(native(given)) and (issparse(X) or isinstance(X, np.ndarray)):
            validate_data(self, given, reset=reset, skip_check_array=True)
        else:
            X = validate_data(
                self, X, reset=reset, skip_check_array=_needs_no_conversion(X), **_INPUT
            )
        return as_entries(X, gaps=self._gaps(), estimator=self)

    def _as_output(self, scores: Any) -> Any:
        """The frames that `set_output` asks for are in memory, so lazy scores are computed."""
        if (
            isinstance(scores, np.ndarray)
            or _get_output_config("transform", self)["dense"] == "default"
        ):
            return scores
        return np.asarray(scores)

    def _check_input(self, X: Any) -> Entries:
        check_is_fitted(self, "components_")
        return self._validated(X, reset=False)

    def _check_scores(self, X: Any) -> Any:
        check_is_fitted(self, "components_")
        scores = vetted(X)
        if not isinstance(scores, LazyInput):
            if issparse(scores) and is_pandas_frame(native(X)):
                scores = X
            elif isinstance(scores, np.ndarray) and is_bfloat16(scores.dtype):
                scores = widened(scores)
            scores = check_array(
                scores,
                dtype=_FLOATS,
                ensure_min_features=0,
                ensure_all_finite=False,
                input_name="X",
            )
            with reporting_bad_input(DenseInput(scores) if scores.size else None):
                require_finite(scores, "X")
        if scores.shape[1] != len(self.components_):
            raise ValueError(
                f"X has {scores.shape[1]} columns, but {type(self).__name__} has "
                f"{len(self.components_)} components"
            )
        return scores
