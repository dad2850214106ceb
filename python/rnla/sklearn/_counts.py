"""`sample_weight`: a whole weight counts as so many copies of its sample."""

import math
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from .._inputs import Input
from .._types import Array
from .._weights import as_weight_vector


class Counts(NamedTuple):
    """How many samples some weighted rows stand for. A model stores it as a plain tuple."""

    total: float  # of the weights
    norm: float  # the root of the sum of their squares
    positive: int
    whole: bool

    @classmethod
    def of(cls, weights: Array | None, rows: int) -> "Counts":
        if weights is None:
            return cls(rows, math.sqrt(rows), rows, True)
        most = float(weights.max(initial=0)) or 1.0
        norm = most * math.sqrt(np.square(weights / most).sum())
        whole = bool((weights == np.round(weights)).all())
        return cls(float(weights.sum()), norm, int(np.count_nonzero(weights)), whole)

    def and_then(self, more: "Counts") -> "Counts":
        total, positive = self.total + more.total, self.positive + more.positive
        return Counts(total, math.hypot(self.norm, more.norm), positive, self.whole and more.whole)

    @property
    def samples(self) -> int:
        return max(self.positive, round(self.total))

    @property
    def rows(self) -> int:
        """Those of the matrix that they stand for, which bound its components."""
        return self.samples if self.whole else self.positive

    @property
    def freedom(self) -> float:
        """The divisor of a variance.

        For whole weights it is the total less 1, and for small ones what makes the variance
        unbiased at any scale of them. The two meet where the weights are about 1.
        """
        lost = 1 if self.whole else min(1, self.norm * (self.norm / self.total))
        return max(self.total - lost, self.total * 1e-15) if self.positive > 1 else self.total


def as_sample_weight(value: Any, rows: int, X: Any, may_be_zero: bool = False) -> Array | None:
    """One number serves for every sample, as in scikit-learn."""
    if isinstance(value, Real):
        value = np.full(rows, float(value))
    return as_weight_vector("sample_weight", value, rows, X, may_be_zero=may_be_zero)


def weigh(X: Input, sample_weight: Any, given: Any) -> Counts:
    """Give `X` the weights with a mean of 1, so that it has the moments of as many plain rows."""
    weights = as_sample_weight(sample_weight, X.shape[0], given)
    counts = Counts.of(weights, X.shape[0])
    X.weights = (None if weights is None else weights / counts.total * X.shape[0], None)
    return counts
