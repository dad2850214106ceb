"""Arrays in memory."""

from typing import Any

from .. import _core
from .._types import Array
from .base import MemoryInput
from .containers import as_dense


class DenseInput(MemoryInput):
    def __init__(self, matrix: Any) -> None:
        super().__init__(as_dense(matrix, None))

    def source(self, center: bool = False, scale: Array | None = None) -> _core.Source:
        return _core.panel_source(self.matrix, dtype=self.dtype, center=center, scale=scale)
