"""Tells whether a lazy matrix has the same entries in each pass.

A checksum is uᵀ·A·v for fixed, random u and v. Being linear, it does not depend on how A is cut
into blocks, or on the order of sparse entries, and rounding errors move it only a little.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from .._types import Array, DType, Origin
from .blocks import Block
from .kinds import is_sparse
from .sparse import with_valid_indices

# For dense and for sparse blocks. A larger matrix is sampled: one row or column in so many.
_MOST_ENTRIES, _STEPS = (2**20, 2**26), (4093, 61)
# Prime periods, which no regular layout shares.
_WEIGHTS = [np.random.default_rng(period).uniform(-1, 1, period) for period in (8191, 8179)]
# A change of up to eps to this power, relative to the entries, is put down to rounding.
_ROUNDING = 0.7


def _weights(axis: int, first: int, count: int) -> Array:
    period = _WEIGHTS[axis]
    first %= len(period)
    repeats = -(-(first + count) // len(period))
    return (period if repeats <= 1 else np.tile(period, repeats))[first : first + count]


def _without_gaps(values: Array) -> Array:
    gaps = np.isnan(values)
    return np.where(gaps, 0, values) if gaps.any() else values


@dataclass(frozen=True)
class Checksum:
    value: complex = 0
    size: float = 0  # about the norm of the entries that it sums

    @classmethod
    def of(cls, block: Block, origin: Origin, shape: tuple[int, ...]) -> "Checksum":
        """A block's part of that of a matrix of this shape."""
        u, v = (_weights(axis, origin[axis], block.shape[axis]) for axis in (0, 1))
        sparse = is_sparse(block)
        samples = [(slice(None), slice(None))]
        if math.prod(shape) > _MOST_ENTRIES[sparse]:
            step = _STEPS[sparse]
            # Counting from the middle avoids a first column of ones.
            rows, cols = (slice((shape[i] // 2 - origin[i]) % step, None, step) for i in (0, 1))
            samples = [(rows, slice(None)), (slice(None), cols)]
            if sparse:  # the other would read every index
                samples = [samples[block.format == "csc" and block.shape[0] == shape[0]]]
        if sparse:
            ((i, j),) = samples
            block, u, v = with_valid_indices(block)[i, j], u[i], v[j]
            # This sums in the block's own precision, so it goes along the short side.
            block, u, v = (block, u, v) if shape[0] >= shape[1] else (block.T, v, u)
            block.data = _without_gaps(block.data)
            return cls._along(u, block @ v.astype(block.dtype))
        # Unlike `@`, einsum wakes no threads of a BLAS.
        parts = (
            cls._along(u[i], np.einsum("ij,j->i", _without_gaps(block[i, j]), v[j]))
            for i, j in samples
        )
        return sum(parts, cls())

    @classmethod
    def _along(cls, u: Array, sums: Array) -> "Checksum":
        return cls(complex(np.einsum("i,i", u, sums)), math.hypot(*abs(sums).tolist()))

    def __add__(self, other: "Checksum") -> "Checksum":
        return Checksum(self.value + other.value, math.hypot(self.size, other.size))

    def require_same(self, later: "Checksum", dtype: DType, what: str) -> None:
        """`dtype` is the one that the entries were rounded to."""
        allowed = float(np.finfo(dtype).eps) ** _ROUNDING * self.size
        # One that has overflowed tells nothing.
        if cmath.isfinite(self.value) and not abs(later.value - self.value) <= allowed:
            raise ValueError(
                f"{what} changed between two passes, but A must give the same entries in the same "
                "order each time that it is read: persist a Dask array, as by A.persist(), or "
                "write A to a file that nothing else is writing to"
            )
