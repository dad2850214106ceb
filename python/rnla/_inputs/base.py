"""What the kinds of input share."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from .. import _core
from .._arrays import checked_shape, working_dtype
from .._results import SVDResult
from .._types import Array


class Input(ABC):
    """A matrix for one call."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        self.shape = checked_shape(matrix.shape)
        self.dtype = working_dtype(getattr(matrix, "dtype", None))
        self.eps = float(np.finfo(self.dtype).eps)
        self.mean: Array | None = None  # 1 × n, once centred

    @abstractmethod
    def operator(self, center: bool) -> _core.Operator:
        """Check the entries, and with `center` set `mean`."""

    def operator_for(
        self, goal: _core.Goal, center: bool, share: float | None = None
    ) -> _core.Operator:
        """The same, where the check may start on the goal. A `share` stands in for its rank."""
        return self.operator(center)

    def hides_grading(self, S: Array) -> bool:
        """Whether graded columns, which the core cannot see, put the values `S` in doubt."""
        return False

    def result(self, fields: dict[str, Any]) -> SVDResult:
        """The core's answer as users get it."""
        return SVDResult(**fields, mean=None if self.mean is None else self.mean[0])
