"""What the kinds of input share."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._arrays import checked_shape, working_dtype
from .._gaps import NO_GAPS, Gaps
from .._results import SVDResult
from .._types import Array, DType
from .blocks import for_core


@dataclass(frozen=True)
class Job:
    """`function(block, *by_rows, *by_columns)`, with each operand cut to the block. None stays.

    Its result has a row for each of the block's rows, or for each of its columns.
    """

    function: Callable[..., Any]
    by_rows: Sequence[Any] = ()
    by_columns: Sequence[Any] = ()
    width: int = 1  # of a result


class Input(ABC):
    """A matrix for one call, with its gaps and its weights."""

    sparse = False  # as far as is known without reading it
    # Of the rows and of the columns: None, a vector or a matrix.
    weights: tuple[Any, Any] = (None, None)

    def __init__(self, matrix: Any, gaps: Gaps = NO_GAPS) -> None:
        self.matrix = matrix
        self.shape = checked_shape(matrix.shape)
        declared = np.dtype(self._declared_dtype())
        self.dtype, self.gaps = working_dtype(declared), gaps.in_type(declared)

    def _declared_dtype(self) -> Any:
        return getattr(self.matrix, "dtype", None)

    @property
    def eps(self) -> float:
        return float(np.finfo(self.dtype).eps)

    def weighted(self, rows: Any, columns: Any = None) -> "Input":
        """This, or an input that takes its place, with weights that have been checked."""
        self.weights = (rows, columns)
        self.meet(rows, columns)
        return self

    def meet(self, *others: Any) -> None:
        """Its products become complex if any of these is."""
        if any(own is not None and own.dtype.kind == "c" for own in others):
            self.dtype = np.promote_types(self.dtype, np.complex64)

    def row_factors(self) -> Array | None:
        """The roots of a vector of row weights."""
        return None if self.weights[0] is None else np.sqrt(self.weights[0])

    @abstractmethod
    def _source(self, **options: Any) -> _core.Source: ...

    def source(self, center: bool = False, scale: Array | None = None) -> _core.Source:
        """As the core takes it. An empty `scale` is to be measured."""
        source = self._source(center=center, scale=scale, fills=self.gaps.filled)
        for axis, own in enumerate(self.weights):
            if own is not None and own.ndim == 1:
                source.weigh(axis, np.sqrt(own))
            elif own is not None:
                source.weigh_by_matrix(
                    axis, np.sqrt(own.diagonal().real, dtype=float), for_core(own)
                )
        return source

    def hermitian_source(self) -> _core.Source:
        """One that needs no adjoint."""
        return self.source()

    @contextmanager
    def locating_faults(self) -> Iterator[None]:
        """Around a call of the core, which notices a NaN or Inf but does not say where it is."""
        yield

    def result(self, fields: dict[str, Any], figures: _core.Figures) -> SVDResult:
        """The core's answer as users get it."""
        result = SVDResult(**fields)
        result.row_weights, result.column_weights = self.weights
        result._filled, result._missing_values = self.gaps.filled, self.gaps.mark
        return result


class Entries(Input):
    """An input that shows its entries, a block at a time."""

    @property
    @abstractmethod
    def moments(self) -> _core.Moments:
        """With its weights. Those of a lazy matrix are known once a first pass has found them."""

    @abstractmethod
    def across(self, job: Job, dtype: DType, *trailing: int) -> Any:
        """The job's results for the rows, summed across the blocks. For Dask they are lazy."""

    @abstractmethod
    def down(self, job: Job) -> Array:
        """The job's results for the columns, summed down the blocks."""
