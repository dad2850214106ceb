"""Matrices on disk: anything with a shape, a dtype and row slicing."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from .. import _core
from .._arrays import locating_non_finite
from .._core import Action
from .._types import Array
from .base import Input
from .containers import as_block
from .moments import Moments

_BLOCK_BYTES = 2**24


class StoreInput(Input):
    def operator(self, center: bool) -> _core.Operator:
        def measure(rows: slice) -> Moments:
            block = self._read(rows)
            with locating_non_finite(block, rows.start):
                return Moments.of(block, center)

        norm, self.mean = reduce(Moments.merged, map(measure, self._slices())).rounded(self.dtype)
        return _core.streamed_operator(
            self._multiply,
            rows=self.shape[0],
            cols=self.shape[1],
            dtype=self.dtype,
            norm=norm,
            long_vectors=_core.LongVectors.LOCAL,
        )

    def _slices(self) -> Iterator[slice]:
        """Whole chunks, so that none is read and decompressed twice."""
        m, n = self.shape
        chunks = getattr(self.matrix, "chunks", None)
        unit = int(chunks[0]) if chunks and isinstance(chunks[0], int | np.integer) else 1
        height = unit * max(1, _BLOCK_BYTES // (unit * n * self.dtype.itemsize))
        return (slice(top, min(top + height, m)) for top in range(0, m, height))

    def _read(self, rows: slice) -> Array:
        label, shape = f"A[{rows.start}:{rows.stop}]", (rows.stop - rows.start, self.shape[1])
        return as_block(self.matrix[rows], label, (rows.start, 0), shape, self.dtype)

    def _multiply(self, action: Action, x: Array) -> Array:
        def part(rows: slice) -> Array:
            operand = x[rows] if action == Action.ADJOINT else x
            return _core.dense_product(self._read(rows), operand, action=action, mean=self.mean)

        if action == Action.FORWARD:
            image = np.empty((self.shape[0], x.shape[1]), self.dtype)
            for rows in self._slices():
                image[rows] = part(rows)
            return image
        total = np.zeros((self.shape[1], x.shape[1]), np.promote_types(self.dtype, np.float64))
        for rows in self._slices():
            total += part(rows)
        return total.astype(self.dtype, copy=False)
