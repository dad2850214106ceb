"""What Dask's workers run. A task fills one of a worker's slots, so it uses one thread."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .. import _core
from .._arrays import require_finite
from .._core import Action
from .._types import Array, DType, Origin
from .blocks import Block, as_declared, cut, placing_faults, strips
from .checksums import Checksum
from .moments import Moments, Standard
from .surveys import Survey
from .tables import common_dtype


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
    rounded_to: DType  # the working type of A as it was given
    dtype: DType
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
        block = as_declared(chunk, self._label, (rows.start, cols.start), shape, self.dtype)
        for axis, lines in enumerate(self.part):
            if lines.stop - lines.start < shape[axis]:
                block = cut(block, axis, lines)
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
            self.expected.require_same(found, self.rounded_to, self._label)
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
    return placing_faults(function, cell.open(chunk), cell.origin, *operands)


def survey(
    make: Callable[[], Any], axis: int, bands: Sequence[Sequence[Cell]], *operands: Any
) -> Any:
    """For each band, the operands hold an extra one or None, and then its chunks."""
    own, given = make(), iter(operands)
    for cells in bands:
        extra = next(given)
        for lines, block in strips([cell.open(next(given)) for cell in cells], axis):
            top, left = cells[0].origin
            origin = (top, left + lines.start) if axis else (top + lines.start, left)
            placing_faults(
                own.add, block, origin, origin, *([] if extra is None else [extra[lines]])
            )
    return own.result()


def merge_surveys(make: Callable[[], Survey], *parts: Any) -> Any:
    own = make()
    for part in parts:
        own.merge(part)
    return own.result()


def rounded_product(factor: float, block: Array, x: Array, mean: Array | None) -> Array:
    return _core.rounded_gram_product(
        block, x, mean=None if mean is None else mean[None], factor=factor
    )


def merge_moments(*parts: Moments) -> Moments:
    return reduce(lambda first, second: first.merged(second)[0], parts)


def standard(dtype: DType, center: bool, moments: Moments, scale: Array | None) -> Standard:
    return Standard.of(moments, dtype, center, scale)


def fault(cell: Cell, chunk: Any) -> ValueError | None:
    """The error for the cell's first entry that is missing or infinite. Any other is raised."""
    try:
        require_finite(cell.open(chunk), origin=cell.origin)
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


def longest(count: int, *lengths: Array) -> Array:
    return np.sort(np.concatenate(lengths))[::-1][:count].copy()


def factor_stacked(*parts: Array) -> tuple[Array, Array]:
    stacked = parts[0] if len(parts) == 1 else np.vstack(parts)
    if len(stacked) < stacked.shape[1]:
        return np.eye(len(stacked), dtype=stacked.dtype), stacked
    return _core.thin_qr(stacked)


def rows_times(q: Array, first: int, count: int, coordinates: Array) -> Array:
    return _core.dense_product(q[first : first + count], coordinates, action=Action.FORWARD)


def largest_entries(block: Array, offset: int) -> tuple[Array, Array]:
    """For each column, the first entry of largest modulus and its row."""
    rows = np.abs(block).argmax(axis=0)
    return block[rows, np.arange(block.shape[1])], rows + offset


def merge_largest(*parts: tuple[Array, Array]) -> tuple[Array, Array]:
    entries, which = largest_entries(np.array([part[0] for part in parts]), 0)
    return entries, np.array([part[1] for part in parts])[which, np.arange(len(which))]


def turn_columns(block: Array, offset: int, entries: Array, rows: Array) -> Array:
    """Make the given entry of each column real and positive, and keep it the largest."""
    turned: Array = block * (entries.conj() / np.abs(entries))
    if turned.dtype.kind == "c":
        (own,) = np.nonzero((rows >= offset) & (rows < offset + len(block)))
        turned[rows[own] - offset, own] = np.abs(entries[own]) * (1 + 4 * np.finfo(block.dtype).eps)
    return turned
