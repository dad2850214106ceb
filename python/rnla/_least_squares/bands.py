"""The rows of [A, b] in bands of similar length, each reduced to a triangle of its own.

One triangle for all would have the rounding errors of the longest rows in every entry.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import in_double, length_of, require_finite
from .._inputs.blocks import Block, cut, even_slices
from .._inputs.kinds import is_sparse
from .._inputs.moments import Moments
from .._inputs.surveys import TriangleSurvey
from .._types import Array, Origin

_BITS_IN_A_BAND = 6


def column_lengths(block: Block) -> Array:
    return Moments.of(block).lengths_about(0.0)


@dataclass(frozen=True)
class Bands:
    """A problem with the solution and residual of the given one."""

    rows: Block
    sides: Array
    heights: Array

    def levels(self, rows: Block) -> Array:
        """For each of these rows, which are its own in any units, the longest in its band."""
        starts = np.cumsum(self.heights) - self.heights
        return np.repeat(np.maximum.reduceat(column_lengths(rows.T), starts), self.heights)


class BandSurvey:
    def __init__(self, cols: int, b: Array) -> None:
        self._cols, self._b = cols, b
        self._triangles: dict[float, TriangleSurvey] = {}

    def _new_triangle(self) -> TriangleSurvey:
        return TriangleSurvey(self._cols + self._b.shape[1], None)

    def add(self, block: Block, origin: Origin) -> None:
        for lines in even_slices(block.shape[0], self._new_triangle().height):
            rows = cut(block, 0, lines)
            rows = rows.toarray() if is_sparse(rows) else rows
            require_finite(rows, origin=(origin[0] + lines.start, 0))
            with np.errstate(divide="ignore"):
                bands = np.floor(np.log2(column_lengths(rows.T)) / _BITS_IN_A_BAND)
            dtype = in_double(np.result_type(rows, self._b))
            rows = np.hstack([rows, self._b[origin[0] :][lines]], dtype=dtype)
            self.merge({band: rows[bands == band] for band in np.unique(bands)})

    def merge(self, result: dict[float, Array]) -> None:
        for band, rows in result.items():
            self._triangles.setdefault(band, self._new_triangle()).merge(rows)

    def result(self) -> dict[float, Array]:
        return {band: triangle.result() for band, triangle in self._triangles.items()}


def stacked(triangles: Any, cols: int) -> Bands:
    """From the result of a survey, with the longest rows first."""
    parts = [triangles[band] for band in sorted(triangles, reverse=True)]
    whole = np.concatenate(parts)
    length_of(abs(whole).max(axis=0))
    return Bands(whole[:, :cols], whole[:, cols:], np.array([len(part) for part in parts]))
