"""Input validation and scikit-learn plumbing for the estimators of `rnla.sklearn`."""

from __future__ import annotations

from typing import Any

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils._param_validation import validate_parameter_constraints
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from .._types import Array

_FLOATS = [np.float64, np.float32]
# Finiteness is left to the core and to `project`, which see it without a pass of their own.
INPUT = {"dtype": _FLOATS, "accept_sparse": ("csr", "csc"), "ensure_all_finite": False}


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

    def _check_input(self, X: Any) -> Any:
        check_is_fitted(self, "components_")
        return validate_data(self, X, reset=False, **INPUT)

    def _check_scores(self, X: Any) -> Array:
        check_is_fitted(self, "components_")
        scores: Array = check_array(X, dtype=_FLOATS, ensure_min_features=0, input_name="X")
        if scores.shape[1] != len(self.components_):
            raise ValueError(
                f"X has {scores.shape[1]} columns, but {type(self).__name__} has "
                f"{len(self.components_)} components"
            )
        return scores
