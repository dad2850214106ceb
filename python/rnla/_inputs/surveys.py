"""What one pass can sum over the blocks of a matrix. Partial results merge, in their order."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from typing import Any, Protocol

import numpy as np

from .. import _core
from .._arrays import in_double, length_of, length_of_means, times_power_of_two
from .._core import Action
from .._types import Array, DType, Origin
from .blocks import Block, cast, cut, even_slices, for_core
from .kinds import is_sparse
from .moments import Moments, Standard
from .squares import Squares, SquareSum


class Survey(Protocol):
    def add(self, block: Block, origin: Origin) -> None: ...
    def merge(self, result: Any) -> None: ...
    def result(self) -> Any: ...


class Summing(Enum):
    """Of the Gram matrix."""

    NONE = 0
    DOUBLE = 1
    QUICK = 2  # sparse blocks keep their single precision, which takes half the time


def _as_summed(block: Block, summing: Summing) -> Block:
    """The core widens dense blocks as it reads them."""
    widens = summing is Summing.DOUBLE and is_sparse(block)
    return cast(block, in_double(block.dtype)) if widens else block


def _square_sum(order: int, dtype: DType, action: Action, summing: Summing) -> SquareSum | None:
    if summing is Summing.NONE:
        return None
    return SquareSum(order, dtype, action, single=summing is Summing.QUICK)


@dataclass(frozen=True)
class Rows:
    moments: Moments
    squares: Squares | None  # about the mean, if they are centred

    def gram(self, standard: Standard, single: bool) -> Array | None:
        """Of the standardised rows, written over `squares`. None if a column has underflowed."""
        if self.squares is None:
            return None
        exponent, shift = self.squares.exponent, standard.mean if standard.center else 0.0
        lengths = times_power_of_two(self.moments.lengths_about(shift), exponent)
        if (lengths[standard.lengths > 0] < 2.0 ** (-45 if single else -400)).any():
            return None
        gram: Array = np.require(self.squares.matrix, None, ["W", "A"])
        if standard.center:  # the mean that is subtracted has been rounded
            row = times_power_of_two(self.moments.away_from(shift), exponent)
            if (abs(row) > 1e-9 * lengths).any():
                for part in even_slices(len(row), 64):
                    gram[:, part] += np.outer(row[part], row.conj()).T
        divisors = standard.divisors()
        if divisors is not None or exponent:
            with np.errstate(all="ignore"):  # the core reads no Gram matrix that is out of range
                weights = 2.0**-exponent / (
                    np.ones(len(gram)) if divisors is None else divisors.astype(float)
                )
                gram *= weights
                gram *= weights[:, None]
        return gram


class RowSurvey:
    """Of blocks that hold whole rows. Each is centred on its own means, so that nothing cancels."""

    def __init__(self, cols: int, dtype: DType, center: bool, summing: Summing) -> None:
        self._center, self._summing = center, summing
        self._sum = _square_sum(cols, dtype, Action.GRAM, summing)
        self._moments: Moments | None = None

    def _take(self, moments: Moments) -> float:
        """Return the norm so far."""
        between = None
        if self._moments is not None:
            moments, between = self._moments.merged(moments)
        self._moments = moments
        if self._sum is None:
            return 0
        norm = moments.norm(self._center)
        if self._center and between is not None:
            self._sum.add_row(between, norm)
        return norm

    def add(self, block: Block, origin: Origin = (0, 0)) -> None:
        block = _as_summed(block, self._summing)
        own = Moments.of(block)
        norm = self._take(own)
        if self._sum is None:
            return
        if not self._center:
            self._sum.add_block(_core.block_operator(for_core(block)), norm)
            return
        operator, excess = own.centred(block)
        self._sum.add_block(operator, norm)
        if excess is not None and (abs(excess) > 1e-9 * own.spreads).any():
            self._sum.subtract_row(excess, norm)

    def add_stand_ins(self, moments: Moments, rows: Array) -> None:
        """These rows have the Gram matrix of others, which are gone."""
        norm = self._take(moments)
        if self._sum is not None:
            self._sum.add_block(_core.block_operator(rows), norm)

    def merge(self, result: Rows) -> None:
        norm = self._take(result.moments)
        if self._sum is not None and result.squares is not None:
            self._sum.add_squares(result.squares, norm)

    def result(self, carry: bool = False) -> Rows:
        assert self._moments is not None
        return Rows(self._moments, self._sum.total(carry) if self._sum else None)


@dataclass(frozen=True)
class Columns:
    norm: float
    cancelled: float
    means: float  # the length of those that are subtracted
    sparse: bool
    squares: Squares | None
    standards: list[Standard]  # those that the survey has had to find

    def gram(self) -> Array | None:
        return None if self.squares is None else np.require(self.squares.at(0).matrix, None, "A")


class ColumnSurvey:
    """Of blocks that hold whole columns, and so can be centred and scaled at once."""

    def __init__(
        self, rows: int, dtype: DType, center: bool, scale: Array | None, summing: Summing
    ) -> None:
        self._dtype, self._center, self._scale, self._summing = dtype, center, scale, summing
        self._sum = _square_sum(rows, dtype, Action.COGRAM, summing)
        self._norm = self._cancelled = self._means = 0.0
        self._sparse = False
        self._standards: list[Standard] = []

    def add(self, block: Block, origin: Origin, standard: Standard | None = None) -> None:
        if standard is None:
            columns = slice(origin[1], origin[1] + block.shape[1])
            scale = None if self._scale is None else self._scale[columns]
            standard = Standard.of(Moments.of(block), self._dtype, self._center, scale)
            self._standards.append(standard)
        self.merge(sizes_of(standard, is_sparse(block)))
        if self._sum is not None:
            self._sum.add_block(standard.operator(_as_summed(block, self._summing)), self._norm)

    def merge(self, result: Columns) -> None:
        self._norm = math.hypot(self._norm, result.norm)
        self._cancelled = math.hypot(self._cancelled, result.cancelled)
        self._means = math.hypot(self._means, result.means)
        self._sparse |= result.sparse
        self._standards += result.standards
        if self._sum is not None and result.squares is not None:
            self._sum.add_squares(result.squares, self._norm)

    def result(self) -> Columns:
        squares = self._sum.total() if self._sum else None
        return Columns(
            self._norm, self._cancelled, self._means, self._sparse, squares, self._standards
        )


def sizes_of(standard: Standard, sparse: bool = False) -> Columns:
    means = length_of_means(standard.mean if standard.center else None, standard.scale)
    return Columns(
        length_of(standard.lengths), length_of(standard.cancelled), means, sparse, None, []
    )


class TriangleSurvey:
    """The R of a QR factorisation of the rows, less a known mean. It squares nothing."""

    def __init__(self, cols: int, mean: Array | None) -> None:
        self._cols, self._mean = cols, 0.0 if mean is None else mean
        self.height = max(4 * cols, 2**20 // cols)  # of the rows that are factored together
        self._waiting: list[Array] = []

    def add(self, block: Block, origin: Origin) -> None:
        for rows in even_slices(block.shape[0], self.height):
            band = cut(block, 0, rows)
            band = band.toarray() if is_sparse(band) else band
            self.merge(np.subtract(band, self._mean, dtype=in_double(band.dtype)))

    def merge(self, result: Array) -> None:
        self._waiting.append(result)
        if sum(map(len, self._waiting)) >= self.height:
            self._waiting = [self.result()]

    def result(self) -> Array:
        rows = np.concatenate(self._waiting)
        return _core.triangular_factor(rows) if len(rows) > self._cols else rows
