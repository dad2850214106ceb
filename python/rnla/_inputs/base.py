"""What the kinds of input share."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .. import _core
from .._arrays import checked_shape, locating_non_finite, working_dtype
from .._results import SVDResult
from .._types import Array


class Input(ABC):
    """A matrix for one call."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        self.shape = checked_shape(matrix.shape)
        self.dtype = working_dtype(self._declared_dtype())

    def _declared_dtype(self) -> Any:
        return getattr(self.matrix, "dtype", None)

    @property
    def eps(self) -> float:
        return float(np.finfo(self.dtype).eps)

    @abstractmethod
    def source(self, center: bool = False, scale: Array | None = None) -> _core.Source:
        """As the core takes it. An empty `scale` is to be measured."""

    def hermitian_source(self) -> _core.Source:
        """One that needs no adjoint."""
        return self.source()

    @contextmanager
    def locating_faults(self) -> Iterator[None]:
        """Around a call of the core, which notices a NaN or Inf but does not say where it is."""
        yield

    def result(self, fields: dict[str, Any], figures: _core.Figures) -> SVDResult:
        """The core's answer as users get it."""
        return SVDResult(**fields)


class MemoryInput(Input):
    """A matrix that is one panel."""

    def locating_faults(self) -> Any:
        return locating_non_finite(self.matrix)
