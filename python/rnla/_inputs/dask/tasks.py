"""What Dask's workers run. A task fills one of a worker's slots, so it uses one thread."""

import copy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from ... import _core
from ..._core import Action
from ..._gaps import Gaps, require_finite
from ..._types import Array, DType, Origin
from ..blocks import Block, add_block, as_declared, cut, for_core, part_of, placing_faults, strips
from ..checksums import Checksum
from ..tables import common_dtype


def aligned(value: Any) -> Any:
    """An array that has crossed the network may start anywhere in its message."""
    return value.copy() if isinstance(value, np.ndarray) and not value.flags.aligned else value


def serially(function: Callable[..., Any], *arguments: Any) -> Any:
    return _core.call_with_threads(1, lambda: function(*map(aligned, arguments)))


@dataclass(eq=False)
class Cell:
    """A part of a chunk, and what A declares of that chunk."""

    index: tuple[int, int]
    spans: tuple[slice, slice]
    part: tuple[slice, slice]
    whole: tuple[int, ...]  # the shape of A
    dtype: DType
    gaps: Gaps
    expected: Checksum | None = None  # once the first pass is over

    @property
    def origin(self) -> Origin:
        return self.spans[0].start + self.part[0].start, self.spans[1].start + self.part[1].start

    @property
    def _label(self) -> str:
        return f"chunk {self.index} of A"

    def _block(self, chunk: Any) -> Block:
        rows, cols = self.spans
        shape = (rows.stop - rows.start, cols.stop - cols.start)
        block = as_declared(
            chunk, self._label, (rows.start, cols.start), shape, self.dtype, self.gaps
        )
        for axis, span in enumerate(self.part):
            if span.stop - span.start < shape[axis]:
                block = cut(block, axis, span)
        return block

    def checksum(self, chunk: Any) -> Checksum:
        """A plain array is sampled as it is, since a cast would read all of it."""
        plain = type(chunk) is np.ndarray and chunk.ndim == 2 and chunk.dtype.kind in "biufc"
        block = chunk[self.part] if plain else self._block(chunk)
        return Checksum.of(block, self.origin, self.whole)

    def open(self, chunk: Any) -> Block:
        block = self._block(chunk)
        if self.expected is not None:
            found = Checksum.of(block, self.origin, self.whole)
            self.expected.require_same(found, self.dtype, self._label)
        return block


def in_order(columns: Any, partition: Any) -> Any:
    """Dask does not check that the files behind a frame list their columns alike."""
    if list(partition.columns) == list(columns):
        return partition
    if sorted(map(str, partition.columns)) != sorted(map(str, columns)):
        odd = sorted(map(str, set(columns) ^ set(partition.columns)))
        raise ValueError(
            f"a partition of A does not have the columns that A declares: see {odd[:5]}"
        )
    return partition[list(columns)]


def outline(partition: Any) -> tuple[int, DType]:
    return len(partition), common_dtype(partition)


def on_cell(function: Callable[..., Any], cell: Cell, chunk: Any, *operands: Any) -> Any:
    return placing_faults(function, cell.open(chunk), cell.origin, cell.gaps, *operands)


def reduce_bands(
    bands: Sequence[Sequence[Cell]],
    empty: Any,
    row_weights: Sequence[Array | None],
    known: Sequence[Any],
    *chunks: Any,
) -> Any:
    """Each band has its rows' weights. `known` may have the moments of each band of columns."""
    sums, given = copy.copy(empty), iter(chunks)
    for index, (cells, weights) in enumerate(zip(bands, row_weights, strict=True)):
        (top, left), gaps = cells[0].origin, cells[0].gaps
        for part, block in strips([cell.open(next(given)) for cell in cells], sums.axis):
            if known:
                sums.add_known(
                    for_core(block, gaps), left + part.start, known[index][part], weights
                )
            elif sums.axis:
                add_block(sums, block, (top, left + part.start), gaps, weights)
            else:
                own = part_of(weights, part.start, block.shape[0])
                add_block(sums, block, (top + part.start, left), gaps, own)
    sums.close()
    return sums


def reduce_moments(
    first: int, empty: _core.ColumnPanelSums, moments: _core.Moments
) -> _core.ColumnPanelSums:
    sums = copy.copy(empty)
    sums.add_known(None, first, moments)
    return sums


def merge_sums(empty: Any, *parts: Any) -> Any:
    sums = copy.copy(empty)
    for part in parts:
        sums.merge(part)
    sums.close()
    return sums


def moments_of(fills: bool, block: Block, row_weights: Array | None) -> _core.Moments:
    return _core.Moments(for_core(block), row_weights, fills)


def merge_moments(*parts: _core.Moments) -> _core.Moments:
    return reduce(lambda above, below: above.merged(below), parts)


def transform_of(
    first: int, sums: _core.ColumnPanelSums, moments: _core.Moments
) -> _core.Transform:
    return sums.transform_of(moments, first)


def fault(cell: Cell, chunk: Any) -> ValueError | None:
    """The error for the cell's first entry that is missing or infinite. Any other is raised."""
    try:
        require_finite(cell.open(chunk), origin=cell.origin, gaps=cell.gaps)
    except ValueError as error:
        if not hasattr(error, "position"):
            raise
        return error.with_traceback(None)
    return None


def first_fault(*faults: Any) -> Any:
    return min(filter(None, faults), key=lambda error: error.position, default=None)


def pick(getter: Callable[[Any], Any], value: Any) -> Any:
    """A task is named after its function, and a getter has no name."""
    return getter(value)


def add(*parts: Array) -> Array:
    return reduce(np.add, parts)


def factor_stacked(*parts: Array) -> tuple[Array, Array]:
    stacked = parts[0] if len(parts) == 1 else np.vstack(parts)
    if len(stacked) < stacked.shape[1]:
        return np.eye(len(stacked), dtype=stacked.dtype), stacked
    return _core.thin_qr(stacked)


def unweighted(block: Array, weights: Array | None, transform: _core.Transform | None) -> Array:
    """Some rows of a long factor, without their weights. A column with no entry gets its zeros."""
    if weights is not None:
        block = (block / np.sqrt(weights)[:, None]).astype(block.dtype)
    known = None if transform is None else transform.known
    return block if known is None else np.where(known[:, None] > 0, block, 0)


def rows_times(q: Array, first: int, count: int, coordinates: Array) -> Array:
    return np.asarray(_core.product(q[first : first + count], coordinates, Action.FORWARD))


def largest_entries(block: Array, offset: int) -> tuple[Array, Array]:
    """For each column, the first entry of largest modulus and its row."""
    rows = np.abs(block).argmax(axis=0)
    return block[rows, np.arange(block.shape[1])], rows + offset


def merge_largest(*parts: tuple[Array, Array]) -> tuple[Array, Array]:
    entries, which = largest_entries(np.array([part[0] for part in parts]), 0)
    return entries, np.array([part[1] for part in parts])[which, np.arange(len(which))]


def fix_phases(block: Array, offset: int, entries: Array, rows: Array) -> Array:
    """Make the given entry of each column real and positive, and keep it the largest."""
    rotated: Array = block * (entries.conj() / np.abs(entries))
    if rotated.dtype.kind == "c":
        (own,) = np.nonzero((rows >= offset) & (rows < offset + len(block)))
        rotated[rows[own] - offset, own] = np.abs(entries[own]) * (
            1 + 4 * np.finfo(block.dtype).eps
        )
    return rotated
