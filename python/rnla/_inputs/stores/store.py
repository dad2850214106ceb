"""Matrices on disk: anything with a shape, a dtype and row slicing, with dense or sparse blocks."""

import contextlib
import math
from collections.abc import Callable, Generator
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ..._gaps import NO_GAPS, Gaps, require_finite
from ..._types import Array, Origin
from ..base import Job
from ..blocks import (
    Block,
    add_block,
    as_declared,
    cut,
    even_slices,
    joined,
    part_of,
    placing_faults,
    stored_bytes,
)
from ..checksums import Checksum
from ..kinds import comes_from, compression_of, has, is_sparse
from ..lazy import LazyInput, Reduction, Sink
from . import overlap, spill
from .netcdf import encoding_of, unpacked_dtype

Blocks: TypeAlias = Generator[tuple[Block, Origin], None, None]

_BLOCK_BYTES = 2**24
# A block may be larger where that saves passes: up to this many times that size, and up to this
# part of the whole.
_MOST_BLOCKS, _LEAST_PARTS = 16, 8
# Passes that may go into gathering rows from a store that has only columns, where there is no room
# to transpose it on disk. Lanczos takes as many.
_MOST_GATHERING = 16
# Of a sparse block whose size is not known before it is read: its growth, and its greatest depth.
_GROWTH, _MOST_DEPTH = 4, 2**15
_REDUCTION_WIDTH = 8  # a block's moments take as much room as so many rows
_INDEX_BYTES = 4


def _chunk_shape(store: Any) -> tuple[int, int]:
    # The variables of netCDF4's MFDataset keep their file's to themselves, as h5py's views do.
    store = getattr(store, "_mastervar", getattr(store, "_dset", store))
    try:
        chunks = store.chunking() if has(store, "chunking") else getattr(store, "chunks", None)
    except NotImplementedError:  # Zarr's answer for chunks of several sizes
        chunks = None
    sizes = [*chunks, 1, 1] if isinstance(chunks, tuple | list) else [1, 1]
    rows, cols = (
        int(size) if isinstance(size, int | np.integer) and size > 0 else 1 for size in sizes[:2]
    )
    return rows, cols


def _takes_column_slices(store: Any) -> bool:
    """No other store is asked for any, as it has not promised them."""
    return (
        isinstance(store, np.ndarray)
        or has(store, "takes_column_slices")
        or comes_from(store, "h5py", "zarr", "netCDF4", "h5netcdf")
    )


class StoreInput(LazyInput):
    def __init__(self, matrix: Any, gaps: Gaps = NO_GAPS) -> None:
        self._encoding = encoding_of(matrix)
        super().__init__(matrix, gaps)
        self._checksum: Checksum | None = None  # of the first pass
        self._format = compression_of(matrix)
        self.sparse = self._format is not None
        self._units = tuple(map(min, _chunk_shape(matrix), self.shape))

    def _declared_dtype(self) -> Any:
        dtype = super()._declared_dtype()
        if self._encoding is not None:
            return unpacked_dtype(dtype, self._encoding.scale, self._encoding.offset)
        if has(self.matrix, "chunking") or comes_from(self.matrix, "netCDF4"):  # it unpacks itself
            packing = (getattr(self.matrix, name, None) for name in ("scale_factor", "add_offset"))
            return unpacked_dtype(dtype, *packing)
        return dtype

    def _dense_bytes(self, axis: int, depth: int) -> int:
        return depth * self.shape[1 - axis] * self.dtype.itemsize

    def _large_block(self, whole: int) -> int:
        return max(_BLOCK_BYTES, min(_MOST_BLOCKS * _BLOCK_BYTES, whole // _LEAST_PARTS))

    @cached_property
    def _axis(self) -> int:
        """That the blocks are cut along. Whole chunks are read, so none is decompressed twice."""
        if self._format == "csc":
            return 1
        whole = self._dense_bytes(0, self.shape[0])
        if whole <= _BLOCK_BYTES:
            return self._long_axis
        if not _takes_column_slices(self.matrix):
            return 0
        least = [self._dense_bytes(axis, self._units[axis]) for axis in (0, 1)]
        best = self._long_axis
        return best if least[best] <= max(self._large_block(whole), least[1 - best]) else 1 - best

    @cached_property
    def _ends(self) -> Array | None:
        """Where each row or column of AnnData's backed matrices ends, in bytes."""
        if not (self.sparse and has(self.matrix, "group")):
            return None
        offsets = np.asarray(self.matrix.group["indptr"][:], np.int64)
        stored = self.matrix.group["indices"].shape[0]
        major = int(self._format == "csc")
        if (
            len(offsets) != self.shape[major] + 1
            or (np.diff([0, *offsets[[0, -1]], stored]) < 0).any()
            or (np.diff(offsets) < 0).any()
        ):
            raise ValueError("A is a corrupt sparse matrix: its indptr does not fit its entries")
        return offsets * (self.dtype.itemsize + _INDEX_BYTES) if self._axis == major else None

    def _read(self, axis: int, span: slice) -> tuple[Block, Origin]:
        count, text = span.stop - span.start, f"{span.start}:{span.stop}"
        if axis == 0 or (count == self.shape[1] and self._format != "csc"):
            rows = span if axis == 0 else slice(0, self.shape[0])
            label, origin, piece = (
                f"A[{rows.start}:{rows.stop}]",
                (rows.start, 0),
                self.matrix[rows],
            )
            shape = (rows.stop - rows.start, self.shape[1])
        else:
            label, origin, piece = f"A[:, {text}]", (0, span.start), self.matrix[:, span]
            shape = (self.shape[0], count)
        if self._encoding is not None:
            piece = self._encoding.decoded(piece)
        return as_declared(piece, label, origin, shape, self.dtype, self.gaps), origin

    def _cuts(self, axis: int, width: int = 1) -> Blocks:
        """One pass, in blocks cut along `axis`, none smaller than its result of `width` columns."""
        length, unit = self.shape[axis], self._units[axis]
        size = max(_BLOCK_BYTES, min(_MOST_BLOCKS * _BLOCK_BYTES, self._dense_bytes(axis, width)))
        ends = self._ends if axis == self._axis else None
        first, count = 0, size // self._dense_bytes(axis, 1)
        checksum = Checksum()
        while first < length:
            if ends is not None:
                count = int(np.searchsorted(ends, ends[first] + size, side="right")) - 1 - first
            count = length if count >= length - first else max(unit, count - count % unit)
            span = slice(first, min(first + count, length))
            block, origin = self._read(axis, span)
            if ends is None and is_sparse(block):
                growth = min(_GROWTH, size / max(stored_bytes(block), 1))
                count = min(int(count * growth), max(count, _MOST_DEPTH))
            first = span.stop
            checksum += Checksum.of(block, origin, self.shape)
            yield block, origin
            del block
        self._checksum = self._checksum or checksum
        self._checksum.require_same(checksum, self.dtype, "A")

    def _bands_to_gather(self) -> int:
        if self._ends is None:
            return 1 if self._dense_bytes(0, self.shape[0]) <= _BLOCK_BYTES else _LEAST_PARTS
        whole = int(self._ends[-1])
        return max(1, math.ceil(whole / (self._large_block(whole) + 1)))

    def _can_spill(self) -> bool:
        size = self._dense_bytes(0, self.shape[0]) // _LEAST_PARTS  # a guess
        return spill.has_room(size if self._ends is None else int(self._ends[-1]))

    def _gathered(self) -> Blocks:
        """Rows of a store of sparse columns. Without a temporary file, each band takes a pass."""
        m = self.shape[0]
        height = math.ceil(m / self._bands_to_gather())
        if height < m and self._can_spill():
            with contextlib.suppress(spill.NoRoom):
                columns = (block for block, _ in self._cuts(1))
                with contextlib.closing(
                    spill.bands_of_rows(columns, height, m, self.dtype)
                ) as bands:
                    for first in range(0, m, height):
                        yield next(bands), (first, 0)
                return
        for rows in even_slices(m, height):
            yield joined([cut(block, 0, rows) for block, _ in self._cuts(1)], 1), (rows.start, 0)

    def _for_each(self, axis: int, width: int, work: Callable[[Block, Origin], None]) -> None:
        gathers = axis == 0 and self._format == "csc"
        blocks = self._gathered() if gathers else self._cuts(axis, width)
        try:
            with contextlib.closing(blocks):  # a traceback would keep any temporary file open
                overlap.for_each(blocks, work)
        except ValueError as error:
            if axis == 0 or not hasattr(error, "position"):
                raise
            raise self._first_fault(error) from None

    def _first_fault(self, found: Any) -> ValueError:
        """Later columns may have one in an earlier row."""
        step = max(1, _BLOCK_BYTES // self._dense_bytes(1, self._units[1])) * self._units[1]
        for first in range(found.position[1] // step * step, self.shape[1], step):
            try:
                block, origin = self._read(1, slice(first, min(first + step, self.shape[1])))
                require_finite(block, origin=origin, gaps=self.gaps)
            except ValueError as error:
                if getattr(error, "position", found.position) < found.position:
                    found = error
        fault: ValueError = found
        return fault

    def holds_whole(self, axis: int) -> bool:
        return axis == self._axis

    def can_gather(self, axis: int) -> bool:
        if axis == self._axis:
            return True
        return self._format == "csc" and (
            self._bands_to_gather() <= _MOST_GATHERING or self._can_spill()
        )

    def _reduce(self, empty: Reduction, row_weights: Array | None) -> Reduction:
        def add(block: Block, origin: Origin) -> None:
            add_block(
                empty, block, origin, self.gaps, part_of(row_weights, origin[0], block.shape[0])
            )

        self._for_each(empty.axis, _REDUCTION_WIDTH, add)
        empty.close()
        return empty

    def sweep(self, job: Job, across: Sink | None = None, down: Sink | None = None) -> None:
        sinks = [(axis, sink) for axis, sink in enumerate((across, down)) if sink is not None]

        def work(block: Block, origin: Origin) -> None:
            operands = [
                part_of(operand, first, count)
                for first, count, own in zip(
                    origin, block.shape, (job.by_rows, job.by_columns), strict=True
                )
                for operand in own
            ]
            found = placing_faults(job.function, block, origin, self.gaps, *operands)
            for axis, sink in sinks:
                sink(origin[axis], found[axis] if len(sinks) > 1 else found)

        self._for_each(self._axis, job.width, work)
