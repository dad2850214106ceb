"""Arrays in memory."""

from typing import Any

from .. import _core
from .._arrays import locating_non_finite
from .._types import Array
from .base import Input
from .containers import as_dense


class DenseInput(Input):
    def __init__(self, matrix: Any) -> None:
        super().__init__(as_dense(matrix, None))

    def operator(self, center: bool, scale: Array | None = None) -> _core.Operator:
        return self.operator_for(None, center, scale)

    def operator_for(
        self,
        goal: _core.Goal | None,
        center: bool,
        scale: Array | None = None,
        share: float | None = None,
    ) -> _core.Operator:
        a = self.matrix.astype(self.dtype, copy=False)
        with locating_non_finite(a):
            operator = _core.dense_operator(a, center=center, scale=scale, goal=goal, share=share)
        return self._noted(operator)

    def sketched_operator(self, width: int, seed: int) -> tuple[_core.Operator, Array | None]:
        """The uncentred operator, and a Gaussian sketch where the pass that checks A gives one."""
        with locating_non_finite(self.matrix):
            return _core.sketched_dense_operator(self.matrix, width=width, seed=seed)
