"""What the kinds of input share."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from .. import _core
from .._arrays import checked_shape, in_double, length_of_means, working_dtype
from .._results import SVDResult
from .._types import Array

_T = TypeVar("_T")


class Input(ABC):
    """A matrix for one call."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        self.shape = checked_shape(matrix.shape)
        self.dtype = working_dtype(self._declared_dtype())
        self.given_dtype = self.dtype  # which stays if the work is widened
        self.mean: Array | None = None  # 1 × n, once centred
        self.scale: Array | None = None  # the divisors, once scaled

    def _declared_dtype(self) -> Any:
        return getattr(self.matrix, "dtype", None)

    @property
    def eps(self) -> float:
        return float(np.finfo(self.dtype).eps)

    def for_casting(self) -> "Input":
        """The same entries, in a form whose `dtype` may be changed without a large copy of them."""
        return copy.copy(self)

    @cached_property
    def widened(self) -> "Input | None":
        """For work in double precision, if the entries can be read."""
        wider = self.for_casting()
        wider.dtype = in_double(self.dtype)
        return wider

    def length_of_means(self) -> float:
        """Of those that the latest operator subtracts, once they are scaled."""
        return length_of_means(self.mean, self.scale)

    @abstractmethod
    def operator(self, center: bool, scale: Array | None = None) -> _core.Operator:
        """Check the entries, and set `mean` and `scale`. An empty `scale` is to be measured."""

    def operator_for(
        self, goal: _core.Goal, center: bool, scale: Array | None = None, share: float | None = None
    ) -> _core.Operator:
        """The same, where the check may start on the goal. A `share` stands in for its rank."""
        return self.operator(center, scale)

    def operator_for_error(self, tol: float, center: bool, scale: Array | None) -> _core.Operator:
        """The same for `svdsketch`."""
        return self.operator(center, scale)

    def hermitian_operator(self) -> _core.Operator:
        """One that needs no adjoint."""
        return self.operator(False)

    def frugally(self, attempt: Callable[[], _T]) -> _T:
        """Call `attempt`, which makes an operator, and again with a leaner one on MemoryError."""
        return attempt()

    def _noted(self, operator: _core.Operator) -> _core.Operator:
        self.mean, self.scale = operator.mean, operator.scale
        return operator

    def hides_grading(self, S: Array) -> bool:
        """Whether graded columns, which the core cannot see, put the values `S` in doubt."""
        return False

    def result(self, fields: dict[str, Any]) -> SVDResult:
        """The core's answer as users get it."""
        mean = None if self.mean is None else self.mean[0]
        return SVDResult(**fields, mean=mean, scale=self.scale)
