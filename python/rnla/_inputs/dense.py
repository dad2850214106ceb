"""Arrays in memory."""

from typing import Any

from .. import _core
from .._arrays import as_dense, locating_non_finite
from .base import Input


class DenseInput(Input):
    def __init__(self, matrix: Any) -> None:
        super().__init__(as_dense(matrix, "this function"))

    def operator(self, center: bool) -> _core.Operator:
        a = self.matrix.astype(self.dtype, copy=False)
        with locating_non_finite(a):
            operator, self.mean = _core.dense_operator(a, center)
        return operator
