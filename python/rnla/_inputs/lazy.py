"""What stores and Dask arrays share: they fetch blocks for the core's reductions and products."""

from abc import abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias, TypeVar

import numpy as np

from .. import _core
from .._arrays import in_double
from .._core import Action
from .._types import Array, DType
from .base import Entries, Job
from .blocks import Block, for_core

Reduction = TypeVar("Reduction", bound=_core.Reduction)
# Adds rows to a result, from the given one on.
Sink: TypeAlias = Callable[[int, Array], None]
# What the core hands over: its transform of the columns, and its weights for the rows.
Transforms: TypeAlias = tuple[Any, Array | None]


def block_product(
    action: Action,
    halves: bool,
    block: Block,
    row_weights: Array | None,
    x: Array,
    transform: _core.Transform | None,
) -> Any:
    """With `halves`, both of a Gram product: that for the rows, and that for the columns."""
    found = _core.product(for_core(block), x, action, transform, row_weights, halves=halves)
    return found[::-1] if halves and action == Action.GRAM_OF_ADJOINT else found


def product_job(
    action: Action, halves: bool, x: Any, transforms: Transforms, width: int = 1
) -> Job:
    """Each block's product with its part of `x`."""
    function, (transform, row_weights) = partial(block_product, action, halves), transforms
    if action in (Action.FORWARD, Action.GRAM):
        return Job(function, (row_weights,), (x, transform), width)
    return Job(function, (row_weights, x), (transform,), width)


class _Total:
    """A sink that is an array."""

    def __init__(self, length: int, dtype: DType) -> None:
        self._length, self._dtype = length, dtype
        self.array: Array = np.zeros(0)

    def __call__(self, first: int, rows: Array) -> None:
        if not self.array.size:
            self.array = np.zeros((self._length, *rows.shape[1:]), self._dtype)
        self.array[first : first + len(rows)] += rows


class LazyInput(Entries):
    """A matrix that is read a block at a time. The core calls `reduce` and `multiply`."""

    keeps_long_vectors = False  # if so, the core calls `imply_basis` too
    _moments: _core.Moments

    @abstractmethod
    def holds_whole(self, axis: int) -> bool:
        """Whether the blocks of `sweep` hold whole rows, for axis 0, or whole columns."""

    @abstractmethod
    def can_gather(self, axis: int) -> bool:
        """Whether blocks of whole rows or columns can be had in few passes and little memory."""

    @abstractmethod
    def _reduce(self, empty: Reduction, row_weights: Array | None) -> Reduction: ...

    @abstractmethod
    def sweep(self, job: Job, across: Sink | None = None, down: Sink | None = None) -> None:
        """Sum the job's results across the rows, or down the columns. With both, it gives pairs."""

    def is_resident(self) -> bool:
        """Whether a pass reads nothing."""
        return False

    def _declared_dtype(self) -> Any:
        dtype = self.matrix.dtype
        return np.float64 if np.dtype(dtype) == object else dtype  # its blocks are checked

    @property
    def _long_axis(self) -> int:
        return int(self.shape[0] < self.shape[1])

    @property
    def moments(self) -> _core.Moments:
        return self._moments

    def _source(self, **options: Any) -> _core.Source:
        return _core.lazy_source(
            self,
            shape=self.shape,
            dtype=self.dtype,
            sparse=self.sparse,
            whole=(self.holds_whole(0), self.holds_whole(1)),
            gathers=(self.can_gather(0), self.can_gather(1)),
            resident=self.is_resident(),
            keeps_long_vectors=self.keeps_long_vectors,
            **options,
        )

    def reduce(self, empty: Reduction, row_weights: Array | None) -> Reduction:
        """Add every block to `empty` or to copies of it, and return the sum. Moments are kept."""
        sums = self._reduce(empty, row_weights)
        if isinstance(sums, _core.RowPanelSums | _core.ColumnPanelSums):
            self._moments = sums.moments
        return sums

    def multiply(
        self,
        transforms: Transforms,
        action: Action,
        x: Array,
        y: Sink,
        half: Sink | None,
    ) -> None:
        job = product_job(action, half is not None, x, transforms, x.shape[1])
        self.sweep(job, *((half, y) if action in (Action.ADJOINT, Action.GRAM) else (y, half)))

    def across(self, job: Job, dtype: DType, *trailing: int) -> Any:
        total = _Total(self.shape[0], dtype)
        self.sweep(job, across=total)
        return total.array

    def down(self, job: Job) -> Array:
        total = _Total(self.shape[1], in_double(self.dtype))
        self.sweep(job, down=total)
        return total.array
