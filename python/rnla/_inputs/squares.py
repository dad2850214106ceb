"""Gram matrices that are summed a block at a time, at any magnitude."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._arrays import in_double, times_power_of_two
from .._core import Action
from .._types import Array, DType


@dataclass(frozen=True)
class Squares:
    """The Gram matrix of `2**exponent` times some blocks, in double precision."""

    matrix: Array
    exponent: int
    rest: Array | None = None  # what the rounding of a long sum left out

    def __getitem__(self, columns: Array) -> "Squares":
        both = np.ix_(columns, columns)
        rest = None if self.rest is None else self.rest[both]
        return Squares(self.matrix[both], self.exponent, rest)

    def at(self, exponent: int) -> "Squares":
        step = 2 * (exponent - self.exponent)
        rest = None if self.rest is None else times_power_of_two(self.rest, step)
        return Squares(times_power_of_two(self.matrix, step), exponent, rest)


class SquareSum:
    """Each term comes with `norm`, which is that of all the terms so far."""

    def __init__(self, order: int, dtype: DType, action: Action, single: bool) -> None:
        """With `single`, sparse blocks in single precision are multiplied in that."""
        self._order, self._dtype, self._action = order, dtype, action
        # The exponent is a multiple of this, so that it is nearly always zero.
        self._step = 48 if single else 384
        self._exponent = 0
        self._open: _core.GramSum | None = None
        self._closed: list[Squares] = []

    def _follow(self, norm: float) -> None:
        steps = round(-math.frexp(norm)[1] / self._step)
        exponent = self._step * max(-2, min(2, steps))
        if exponent != self._exponent and self._open is not None:
            self._closed.append(Squares(self._open.release(), self._exponent))
            self._open = None
        self._exponent = exponent

    def _opened(self) -> _core.GramSum:
        if self._open is None:
            self._open = _core.GramSum(
                self._order, dtype=self._dtype, action=self._action, exponent=self._exponent
            )
        return self._open

    def add_block(self, operator: _core.Operator, norm: float) -> None:
        self._follow(norm)
        self._opened().add(operator)

    def add_row(self, row: Array, norm: float) -> None:
        self._follow(norm)
        self._opened().add_row(row.astype(in_double(self._dtype))[None])

    def subtract_row(self, row: Array, norm: float) -> None:
        """Of a sum over rows. The core takes the square of a block's means from that block's."""
        means = row.astype(in_double(self._dtype))[None]
        self.add_block(_core.block_operator(np.zeros_like(means), after=means), norm)

    def add_squares(self, squares: Squares, norm: float) -> None:
        self._follow(norm)
        self._closed.append(squares)

    def total(self, carry: bool = False) -> Squares:
        """With `carry`, the first squares are a long sum, kept in two parts (Kahan 1965)."""
        recent = self._opened().release()
        parts = [part.at(self._exponent) for part in self._closed]
        for part in parts:
            if part.rest is not None:
                recent += part.rest
        earlier = parts.pop(0).matrix if carry and parts else None
        for part in parts:
            recent += part.matrix
        if earlier is None:
            return Squares(recent, self._exponent)
        total = earlier + recent
        recent -= total - earlier
        return Squares(total, self._exponent, recent)
