"""Arrays in memory."""

from typing import Any

from .. import _core
from .._arrays import locating_non_finite
from .._types import Array
from .base import Input
from .containers import as_dense
from .store import StoreInput

# A matrix past this size is cast a block at a time.
_CAST_BYTES = 2**25


class _CastInBlocks(StoreInput):
    """Its passes read nothing, so its blocks and any Gram matrix are kept small beside it."""

    _block_share = 1 / 8

    def __init__(self, matrix: Array) -> None:
        super().__init__(matrix)
        self._may_sum_gram = max(self.shape) >= 32 * min(self.shape)


class DenseInput(Input):
    def __init__(self, matrix: Any) -> None:
        super().__init__(as_dense(matrix, None))

    def for_casting(self) -> Input:
        is_large = self.matrix.nbytes > _CAST_BYTES
        return _CastInBlocks(self.matrix) if is_large else super().for_casting()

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
