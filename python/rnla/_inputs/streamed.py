"""What stores and Dask arrays share: a first pass that may sum the Gram matrix, and products."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, TypeVar

import numpy as np

from .. import _core
from .._arrays import in_double, length_of
from .._core import Action
from .._types import Array, DType
from .base import Input
from .blocks import Block, for_core
from .moments import Standard
from .surveys import Rows, RowSurvey, Summing, Survey, TriangleSurvey

_T = TypeVar("_T")

# The short side up to which the Gram matrix is summed. Its arithmetic then costs about as much as
# the passes of Lanczos. The larger limit is for a matrix that is this many times as long.
_GRAM_SIDE, _GRAM_SIDE_IF_LONG, _LONG = 3072, 5120, 16
# Under this, a Gram matrix in single precision would need further passes.
_QUICK_TOL = 1e-4
# In sqrt(eps): the least error that svdsketch can tell from squares.
_SQUARED_ERROR = 35


class Sink(Protocol):
    def add(self, first: int, rows: Array) -> None: ...


class Total:
    """A sink that is an array."""

    def __init__(self, length: int, dtype: DType) -> None:
        self._length, self._dtype = length, dtype
        self.array: Array = np.zeros(0)

    def add(self, first: int, rows: Array) -> None:
        if not self.array.size:
            self.array = np.zeros((self._length, *rows.shape[1:]), self._dtype)
        self.array[first : first + len(rows)] += rows


@dataclass(frozen=True)
class Job:
    """`function(block, *by_rows, *by_columns)`, with each operand cut to the block. None stays.

    Its result has a row for each of the block's rows, or for each of its columns.
    """

    function: Callable[..., Any]
    by_rows: Sequence[Any] = ()
    by_columns: Sequence[Any] = ()
    width: int = 1  # of a result


@dataclass(frozen=True)
class Findings:
    """Of the first pass."""

    norm: float
    cancelled: Array
    gram: Array | None
    sparse: bool


def block_product(
    action: Action, both: bool, block: Block, x: Array, standard: Standard | None
) -> Any:
    """With `both`, both halves of a Gram product: that for the rows, and for the columns."""
    operator = standard.operator(block) if standard else _core.block_operator(for_core(block))
    if action in (Action.FORWARD, Action.ADJOINT):
        return _core.product(operator, x, action)
    # At these widths arithmetic is the cost, and two whole products beat one by panels.
    halves = (Action.FORWARD, Action.ADJOINT)[:: 1 if action == Action.GRAM else -1]
    first = _core.product(operator, x, halves[0])
    second = _core.product(operator, first, halves[1])
    if not both:
        return second
    return (first, second) if action == Action.GRAM else (second, first)


def product_job(action: Action, both: bool, x: Any, standard: Any, width: int = 1) -> Job:
    """Each block's product with its part of `x`."""
    function = partial(block_product, action, both)
    if action in (Action.FORWARD, Action.GRAM):
        return Job(function, (), (x, standard), width)
    return Job(function, (x,), (standard,), width)


class StreamedInput(Input):
    """A matrix that is read a block at a time."""

    sparse = False  # as far as is known without reading it
    standard: Standard
    _may_sum_gram = True
    _sums_gram = False
    _plain: bool  # the latest operator is neither centred nor scaled

    @abstractmethod
    def holds_whole(self, axis: int) -> bool:
        """Whether the blocks of `sweep` hold whole rows, for axis 0, or whole columns."""

    @abstractmethod
    def can_gather(self, axis: int) -> bool:
        """Whether blocks of such whole lines can be had in few passes and little memory."""

    @abstractmethod
    def fold(self, make: Callable[[], Survey], axis: int = 0) -> Any:
        """The result of a survey of such blocks."""

    @abstractmethod
    def sweep(self, job: Job, across: Sink | None = None, down: Sink | None = None) -> None:
        """Sum the job's results across the rows, or down the columns. With both, it gives pairs."""

    @abstractmethod
    def _survey_columns(self, center: bool, scale: Array | None, summing: Summing) -> Findings:
        """The first pass, unless it sums the Gram matrix of the rows. It sets `standard`."""

    def _declared_dtype(self) -> Any:
        dtype = self.matrix.dtype
        return np.float64 if np.dtype(dtype) == object else dtype  # its blocks are checked

    def across(self, job: Job, dtype: DType, *trailing: int) -> Any:
        total = Total(self.shape[0], dtype)
        self.sweep(job, across=total)
        return total.array

    def down(self, job: Job) -> Array:
        total = Total(self.shape[1], in_double(self.dtype))
        self.sweep(job, down=total)
        return total.array

    @property
    def _long_axis(self) -> int:
        return int(self.shape[0] < self.shape[1])

    def _has_short_side(self) -> bool:
        short, long = sorted(self.shape)
        return short <= (_GRAM_SIDE_IF_LONG if long >= _LONG * short else _GRAM_SIDE)

    def _can_wait_for_gram(self, k: int) -> bool:
        """Whether Lanczos may be the quicker, since a pass reads nothing."""
        return False

    def frugally(self, attempt: Callable[[], _T]) -> _T:
        try:
            return attempt()
        except MemoryError:
            if not self._sums_gram:
                raise
        self._may_sum_gram = False
        return attempt()

    def operator(self, center: bool, scale: Array | None = None) -> _core.Operator:
        return self._operator(center, scale, Summing.NONE)

    def operator_for(
        self, goal: _core.Goal, center: bool, scale: Array | None = None, share: float | None = None
    ) -> _core.Operator:
        if share is None and self._can_wait_for_gram(goal.k):
            return self._operator(center, scale, Summing.DOUBLE, postponed=True)
        # The pass that forms U also checks a rough Gram matrix.
        quick = self.dtype != in_double(self.dtype) and goal.left_vectors and goal.tol >= _QUICK_TOL
        return self._operator(center, scale, Summing.QUICK if quick else Summing.DOUBLE)

    def operator_for_error(self, tol: float, center: bool, scale: Array | None) -> _core.Operator:
        summing = Summing.DOUBLE if tol >= _SQUARED_ERROR * self.eps**0.5 else Summing.NONE
        return self._operator(center, scale, summing, multiplies_by_gram=True)

    def operator_with_gram(self, scale: Array | None) -> _core.Operator:
        """Uncentred, and with its Gram matrix if that is not too large."""
        return self._operator(False, scale, Summing.DOUBLE)

    def triangular_operator(self) -> _core.Operator:
        """A square matrix with the values and right vectors of the last, unscaled operator."""
        mean = None if self.mean is None else self.mean[0]
        factor = self.fold(partial(TriangleSurvey, self.shape[1], mean))
        return _core.dense_operator(np.array(factor, self.dtype), center=False)

    def _survey_rows(self, center: bool, scale: Array | None, summing: Summing) -> Findings:
        rows: Rows = self.fold(partial(RowSurvey, self.shape[1], self.dtype, center, summing))
        standard = self.standard = Standard.of(rows.moments, self.dtype, center, scale)
        sparse = rows.moments.sparse
        gram = rows.gram(standard, single=sparse and summing is Summing.QUICK)
        return Findings(length_of(standard.lengths), standard.cancelled, gram, sparse)

    def _survey(self, center: bool, scale: Array | None, summing: Summing) -> Findings:
        by_rows = self.holds_whole(0) if summing is Summing.NONE else not self._long_axis
        return (self._survey_rows if by_rows else self._survey_columns)(center, scale, summing)

    def _operator(
        self,
        center: bool,
        scale: Array | None,
        summing: Summing,
        *,
        multiplies_by_gram: bool = False,
        postponed: bool = False,
    ) -> _core.Operator:
        if not (self._may_sum_gram and self._has_short_side() and self.can_gather(self._long_axis)):
            summing = Summing.NONE
        self._sums_gram = summing is not Summing.NONE
        self._plain = not center and scale is None
        found = self._survey(center, scale, Summing.NONE if postponed else summing)
        on_demand = self._sums_gram and (postponed or (found.sparse and summing is Summing.QUICK))
        self._note_columns()

        def sum_gram() -> Array:
            if self._long_axis:
                gram = self._survey_columns(center, scale, Summing.DOUBLE).gram
            else:
                survey = partial(RowSurvey, self.shape[1], self.dtype, center, Summing.DOUBLE)
                gram = self.fold(survey).gram(self.standard, single=False)
            assert gram is not None
            return gram

        if postponed and not self.standard.has_squares_in_range():
            on_demand = False
        return _core.streamed_operator(
            self._multiply,
            dtype=self.dtype,
            norm=length_of(np.array([found.norm]), self.dtype),
            cancelled=found.cancelled,
            gram=found.gram,
            sum_gram=sum_gram if on_demand else None,
            multiplies_by_gram=multiplies_by_gram,
            **self._layout(postponed and not found.sparse),
        )

    def _note_columns(self) -> None:
        self.mean = self.standard.mean[None] if self.standard.center else None
        self.scale = self.standard.scale

    def _layout(self, may_round: bool) -> dict[str, Any]:
        """The matrix as the core sees it. Rounding pays only on dense blocks that are in memory."""
        axes = [axis for axis in (self._long_axis, 1 - self._long_axis) if self.holds_whole(axis)]
        one_pass = (Action.GRAM, Action.COGRAM)[axes[0]] if axes else None
        rows, cols = self.shape
        return {"rows": rows, "cols": cols, "one_pass": one_pass}

    def _multiply(self, action: Action, x: Array, y: Sink, first: Sink | None) -> None:
        standard = None if self._plain else self.standard
        job = product_job(action, first is not None, x, standard, x.shape[1])
        axis = int(action in (Action.ADJOINT, Action.GRAM))  # that the result runs along
        # A short result has many terms, and so is summed in double precision.
        total = Total(self.shape[axis], in_double(self.dtype)) if axis != self._long_axis else None
        sinks = (total or y, first)
        self.sweep(job, *(sinks[::-1] if axis else sinks))
        if total:
            y.add(0, total.array.astype(self.dtype, copy=False))
