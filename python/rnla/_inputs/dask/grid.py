"""The chunks of a Dask array or frame, and graphs over them. Nothing is ever rechunked."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import groupby
from typing import Any
from uuid import uuid4

from ..._gaps import Gaps
from ..._types import Array, DType
from ..base import Job
from ..blocks import even_slices, slices
from ..checksums import Checksum
from . import tasks
from .collections import dask, from_nodes

_FAN_IN = 8
# In Dask's chunk size: the most chunks that are held at once because they make up a band.
_LARGEST_BAND = 4
# A band is cut so that a product of this many columns is no larger than a chunk.
_WIDEST_PRODUCT = 128
# A task of a reduction has this many times the short side in rows or columns, to repay its result.
_DENSE_DEPTH, _SPARSE_DEPTH = 2, 8
_SPARSE_FRACTION = 0.1  # of the dense size, as a guess


def task(function: Callable[..., Any], *arguments: Any) -> Any:
    name = f"rnla_{getattr(function, 'func', function).__name__}-{uuid4().hex}"
    return dask.delayed(tasks.serially, pure=False)(function, *arguments, dask_key_name=name)


def shared(value: Any) -> Any:
    """One node of the graph, so that the value is sent once however many tasks read it."""
    return None if value is None else dask.delayed(value, traverse=False)


def groups(items: Sequence[Any]) -> list[Sequence[Any]]:
    return [items[first : first + _FAN_IN] for first in range(0, len(items), _FAN_IN)]


def tree(merge: Callable[..., Any], parts: Sequence[Any], *leading: Any) -> Any:
    while len(parts) > 1:
        parts = [
            task(merge, *leading, *group) if len(group) > 1 else group[0] for group in groups(parts)
        ]
    return parts[0]


def computed(*nodes: Any) -> list[Any]:
    return list(map(tasks.aligned, dask.compute(*nodes)))


class Grid:
    """Cell (i, j) holds `spans[0][i]` of A's rows and `spans[1][j]` of its columns.

    A *band* is the cells that share their rows, for axis 0, or their columns.
    """

    def __init__(
        self, chunks: Any, sizes: Sequence[Sequence[int]], dtype: DType, gaps: Gaps, sparse: bool
    ) -> None:
        declared = [slices([int(size) for size in own]) for own in sizes]
        self._shape = tuple(own[-1].stop for own in declared)
        self._sparse = sparse
        self._entry = dtype.itemsize * (_SPARSE_FRACTION if sparse else 1)
        self._deepest = [max(own) for own in sizes]
        configured = dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
        self._limit = max(configured, math.prod(self._deepest) * self._entry)

        long = int(self._shape[0] < self._shape[1])
        most = int(self._limit // (dtype.itemsize * min(_WIDEST_PRODUCT, *self._shape)))
        parts = [
            [
                (index, part)
                for index, size in enumerate(map(int, sizes[axis]))
                for part in even_slices(
                    size, most if axis == long and len(sizes[1 - long]) > 1 else size
                )
            ]
            for axis in (0, 1)
        ]
        self.spans = [
            [slice(own[i].start + part.start, own[i].start + part.stop) for i, part in parts[axis]]
            for axis, own in enumerate(declared)
        ]

        def cell(i: int, j: int, part: tuple[slice, slice]) -> tuple[tasks.Cell, Any]:
            spans = (declared[0][i], declared[1][j])
            return tasks.Cell((i, j), spans, part, self._shape, dtype, gaps), chunks[i][j]

        self._cells = [[cell(i, j, (rows, cols)) for j, cols in parts[1]] for i, rows in parts[0]]
        self._empty = [
            cell(i, j, (slice(0, rows), slice(0, cols)))
            for i, rows in enumerate(sizes[0])
            for j, cols in enumerate(sizes[1])
            if not rows * cols
        ]

    def checksums(self) -> list[Any]:
        """Nodes to compute along with the first pass, for `expect`. After it there are none."""
        return [
            task(partial(tasks.Cell.checksum, cell), chunk)
            for row in self._cells
            for cell, chunk in row
            if cell.expected is None
        ]

    def expect(self, checksums: Sequence[Checksum]) -> None:
        """Have every task that reads a cell compare it, in lazy results too."""
        cells = (cell for row in self._cells for cell, _ in row)
        for cell, checksum in zip(cells, checksums, strict=False):
            cell.expected = checksum

    def band(self, axis: int, index: int) -> list[tuple[tasks.Cell, Any]]:
        return [row[index] for row in self._cells] if axis else self._cells[index]

    def holds_whole(self, axis: int) -> bool:
        return len(self.spans[1 - axis]) == 1

    def has_small_bands(self, axis: int) -> bool:
        size = self._deepest[axis] * self._shape[1 - axis] * self._entry
        return bool(size <= _LARGEST_BAND * self._limit)

    def cut(self, operand: Any, axis: int) -> list[Any]:
        """A node for each span. A list is taken to be that already."""
        if isinstance(operand, list):
            return operand
        return [None if operand is None else shared(operand[span]) for span in self.spans[axis]]

    def nodes(self, job: Job) -> list[list[Any]]:
        """The job's result for each cell."""
        by_rows = [self.cut(operand, 0) for operand in job.by_rows]
        by_columns = [self.cut(operand, 1) for operand in job.by_columns]
        return [
            [
                task(
                    partial(tasks.on_cell, job.function, cell),
                    chunk,
                    *(own[i] for own in by_rows),
                    *(own[j] for own in by_columns),
                )
                for j, (cell, chunk) in enumerate(row)
            ]
            for i, row in enumerate(self._cells)
        ]

    @staticmethod
    def merged(
        nodes: list[list[Any]], axis: int, merge: Callable[..., Any] = tasks.add
    ) -> list[Any]:
        """A node for each band."""
        return [tree(merge, band) for band in (zip(*nodes, strict=True) if axis else nodes)]

    def reduced(
        self, empty: Any, axis: int, row_weights: Array | None, moments: Sequence[Any] = ()
    ) -> Any:
        """A node for a reduction, from one for an empty one, and any for each band's moments."""
        length, short = self._shape[axis], min(self._shape)
        depth = min(
            short * (_SPARSE_DEPTH if self._sparse else _DENSE_DEPTH),
            self._limit / self._entry / self._shape[1 - axis],
        )
        count = 2 * math.ceil(length / max(depth, 1) / 2)
        spans = self.spans[axis]
        weights = [shared(row_weights)] * len(spans) if axis else self.cut(row_weights, 0)
        parts = []
        for _, group in groupby(range(len(spans)), lambda i: spans[i].start * count // length):
            bands = {index: self.band(axis, index) for index in group}
            cells = [[cell for cell, _ in band] for band in bands.values()]
            chunks = [chunk for band in bands.values() for _, chunk in band]
            known = [moments[index] for index in bands] if moments else []
            own = [weights[index] for index in bands]
            parts.append(task(partial(tasks.reduce_bands, cells), empty, own, known, *chunks))
        return tree(tasks.merge_sums, parts, empty)

    def checks(self) -> list[Any]:
        """Of the chunks that are declared empty, which no other graph reads."""
        return [task(partial(tasks.fault, cell), chunk) for cell, chunk in self._empty]

    def first_fault(self) -> ValueError:
        """Tasks fail in any order, so the entry that one has met need not be the first."""
        faults = [
            task(partial(tasks.fault, cell), chunk) for row in self._cells for cell, chunk in row
        ]
        first: ValueError = tree(tasks.first_fault, faults).compute()
        return first

    def stacked(self, nodes: Sequence[Any], axis: int, dtype: DType, *trailing: int) -> Any:
        """A Dask array with a row for each row or column, from a node for each band."""
        heights = [span.stop - span.start for span in self.spans[axis]]
        return from_nodes(nodes, heights, trailing, dtype)
