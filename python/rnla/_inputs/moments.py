"""The means and lengths of the columns of a matrix that is seen a block at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _core
from .._arrays import length_of
from .._types import Array, DType
from .blocks import Block, for_core
from .kinds import is_sparse

# A sparse column whose mean is more than this many deviations is over 80% full. It is filled in and
# shifted, as subtracting after a product would cancel.
_HEAVY_MEAN = 2


def _row(values: Array, dtype: DType) -> Array | None:
    return np.require(values, dtype, ["C", "A"])[None] if values.any() else None


@dataclass(frozen=True)
class Moments:
    rows: int
    mean: Array  # in the type of double precision
    rest: Array  # what its rounding left out, which matters between blocks with large means
    spreads: Array  # the lengths about the mean
    sparse: bool  # some block was

    @classmethod
    def of(cls, block: Block) -> "Moments":
        mean, rest, spreads = _core.column_moments(for_core(block))
        return cls(block.shape[0], mean[0].astype(rest.dtype), rest, spreads, is_sparse(block))

    def __getitem__(self, columns: Array) -> "Moments":
        return Moments(
            self.rows, self.mean[columns], self.rest[columns], self.spreads[columns], self.sparse
        )

    def merged(self, other: "Moments") -> tuple["Moments", Array]:
        """Those of both, and the one row that holds the scatter between the two means.

        This is the update of Chan, Golub and LeVeque (1983), which does not cancel.
        """
        rows = self.rows + other.rows
        with np.errstate(over="ignore", invalid="ignore"):  # `length_of` reports it
            step = (other.mean - self.mean) + (other.rest - self.rest)
            between = step * math.sqrt(self.rows * other.rows / rows)
            rest = self.rest + step * (other.rows / rows)
            mean = self.mean + rest
            rest -= mean - self.mean
            spreads = np.hypot(np.hypot(self.spreads, other.spreads), abs(between))
        return Moments(rows, mean, rest, spreads, self.sparse or other.sparse), between

    def away_from(self, shift: Array | float) -> Array:
        """The row that adds to the scatter about the mean, to make that about `shift`."""
        with np.errstate(over="ignore", invalid="ignore"):
            row: Array = ((self.mean - shift) + self.rest) * math.sqrt(self.rows)
        return row

    def lengths_about(self, shift: Array | float) -> Array:
        with np.errstate(over="ignore"):
            lengths: Array = np.hypot(self.spreads, abs(self.away_from(shift)))
        return lengths

    def lengths(self, center: bool) -> Array:
        return self.spreads if center else self.lengths_about(0)

    def norm(self, center: bool) -> float:
        return length_of(self.lengths(center))

    def best_mean(self) -> Array:
        """`mean` alone may have only the digits of a block's type."""
        return np.asarray(self.mean + self.rest)

    def heavy(self) -> Array:
        return np.asarray(abs(self.mean) / _HEAVY_MEAN > self.spreads / math.sqrt(self.rows))

    def centred(self, block: Block) -> tuple[_core.Operator, Array | None]:
        """The block that these are of, less its means, and a row whose square is still too much.

        That row is what the rounding of the means to single precision has left.
        """
        if not is_sparse(block) and block.dtype != self.mean.dtype:
            operator = _core.block_operator(block, before=_row(self.mean, block.dtype))
            return operator, self.away_from(self.mean.astype(block.dtype))
        before = np.where(self.heavy(), self.mean, 0) if is_sparse(block) else self.mean
        after = self.mean - before + self.rest
        operator = _core.block_operator(
            for_core(block), before=_row(before, block.dtype), after=_row(after, block.dtype)
        )
        return operator, None


@dataclass(frozen=True)
class Standard:
    """What is done to each column of A, and what that leaves."""

    center: bool
    mean: Array  # in the working type
    heavy: Array
    spreads: Array
    scale: Array | None
    lengths: Array  # once centred and scaled
    cancelled: Array  # the lengths that are subtracted only after a product

    @classmethod
    def of(cls, moments: Moments, dtype: DType, center: bool, scale: Array | None) -> "Standard":
        """An empty `scale` stands for the root mean squares."""
        mean, heavy = moments.mean.astype(dtype), moments.heavy()
        lengths = moments.lengths_about(mean if center else 0)
        length_of(lengths, dtype)
        cancelled = np.zeros(len(mean))
        if center and moments.sparse:
            cancelled[~heavy] = abs(moments.away_from(0))[~heavy]
        if scale is not None:
            if not scale.size:
                row = mean[None] if center else None
                scale = _core.root_mean_squares(lengths, mean=row, rows=moments.rows, dtype=dtype)
            with np.errstate(over="ignore"):
                lengths, cancelled = lengths / scale, cancelled / scale
        return cls(center, mean, heavy, moments.spreads, scale, lengths, cancelled)

    @classmethod
    def side_by_side(cls, parts: Sequence["Standard"]) -> "Standard":
        fields: dict[str, Any] = {
            name: np.concatenate([vars(part)[name] for part in parts]) if np.ndim(first) else first
            for name, first in vars(parts[0]).items()
        }
        return cls(**fields)

    def __getitem__(self, columns: slice) -> "Standard":
        fields = {name: own[columns] if np.ndim(own) else own for name, own in vars(self).items()}
        return Standard(**fields)

    def has_squares_in_range(self) -> bool:
        """Whether one Gram matrix in double precision can hold every column."""
        lengths = (self.lengths if self.scale is None else self.lengths * self.scale)[
            self.lengths > 0
        ]
        return not lengths.size or bool(lengths.min() * 2.0**100 > lengths.max())

    def divisors(self) -> Array | None:
        """Those of zero columns are infinite, so that no rounding error is left of them."""
        return None if self.scale is None else np.where(self.lengths > 0, self.scale, np.inf)

    def operator(self, block: Block) -> _core.Operator:
        before = after = None
        if self.center and is_sparse(block):
            before = _row(np.where(self.heavy, self.mean, 0), block.dtype)
            after = _row(np.where(self.heavy, 0, self.mean), block.dtype)
        elif self.center:
            before = _row(self.mean, block.dtype)
        return _core.block_operator(
            for_core(block), before=before, after=after, divisors=self.divisors()
        )
