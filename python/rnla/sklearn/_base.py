"""Input validation and scikit-learn plumbing for the estimators of `rnla.sklearn`."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils._param_validation import validate_parameter_constraints
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._arrays import require_finite
from .._inputs import Kind, checked, kind_of
from .._types import Array
from ._fit import reporting_non_finite

_FLOATS = [np.float64, np.float32]
# Finiteness is left to the core and to `project`, which see it without a pass of their own.
INPUT = {"dtype": _FLOATS, "accept_sparse": ("csr", "csc"), "ensure_all_finite": False}


class _NotNumbersError(TypeError, ValueError):
    """rnla raises the first for text, and scikit-learn the second."""


def vetted(X: Any, name: str = "X") -> Any:
    """`X`, or an array of it, once what scikit-learn's conversion would hide has been refused."""
    kind = kind_of(X)
    if kind is Kind.DASK:
        X = X.compute()
    elif kind is Kind.STORE and hasattr(X, "__array__"):
        X = X[:]  # unlike the conversion, this keeps a mask
    elif kind is not Kind.DENSE:
        return X
    try:
        converted = checked(X, name)
    except TypeError as error:
        raise _NotNumbersError(*error.args) from None
    # A table of another library keeps its feature names, and a matrix its refusal.
    return converted if isinstance(X, list | tuple) else X


class Projection(BaseEstimator):
    """What the estimators share. It goes before scikit-learn's class among their bases."""

    components_: Array

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.array_api_support = False
        return tags

    def _check_parameters(self, constraints: dict[str, Any]) -> None:
        """Unlike `_validate_params`, this also sees those that a subclass's signature hides."""
        values = {name: getattr(self, name) for name in constraints}
        validate_parameter_constraints(constraints, values, caller_name=type(self).__name__)

    def _validated(self, X: Any, reset: bool) -> Any:
        X = vetted(X)
        ready = type(X) is np.ndarray and X.ndim == 2 and X.size > 0 and X.dtype in _FLOATS
        return validate_data(self, X, reset=reset, skip_check_array=ready, **INPUT)

    def _check_input(self, X: Any) -> Any:
        check_is_fitted(self, "components_")
        return self._validated(X, reset=False)

    def _check_scores(self, X: Any) -> Array:
        check_is_fitted(self, "components_")
        scores: Array = check_array(
            vetted(X), dtype=_FLOATS, ensure_min_features=0, ensure_all_finite=False, input_name="X"
        )
        with reporting_non_finite(scores):
            require_finite(scores, "X")
        if scores.shape[1] != len(self.components_):
            raise ValueError(
                f"X has {scores.shape[1]} columns, but {type(self).__name__} has "
                f"{len(self.components_)} components"
            )
        return scores
