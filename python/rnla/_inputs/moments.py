"""The norm and column means of a matrix that is seen a block of rows at a time."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._types import Array, DType


def _length(row: Array) -> float:
    return _core.dense_moments(row, center=False)[0]


@dataclass
class Moments:
    rows: int
    norm: float  # about the mean, if there is one
    mean: Array | None  # 1 × n, in double precision

    @classmethod
    def of(cls, block: Array, center: bool) -> "Moments":
        norm, mean = _core.dense_moments(block, center=center)
        wide = np.promote_types(block.dtype, np.float64)
        return cls(len(block), norm, None if mean is None else mean.astype(wide))

    def merged(self, other: "Moments") -> "Moments":
        """The update of Chan, Golub and LeVeque (1983), which does not cancel."""
        rows, norm = self.rows + other.rows, math.hypot(self.norm, other.norm)
        if self.mean is None or other.mean is None:
            return Moments(rows, norm, None)
        step = other.mean - self.mean
        between = _length(step) * math.sqrt(self.rows * other.rows / rows)
        return Moments(rows, math.hypot(norm, between), self.mean + step * (other.rows / rows))

    def rounded(self, dtype: DType) -> tuple[float, Array | None]:
        """The mean in the working type, after the norm about that mean."""
        if not self.norm <= np.finfo(dtype).max:
            raise ValueError("the norm of A overflows its floating-point type; scale A down")
        if self.mean is None:
            return self.norm, None
        mean = self.mean.astype(dtype)
        return math.hypot(self.norm, _length(self.mean - mean) * math.sqrt(self.rows)), mean
