"""What Dask's workers run. A task fills one of a worker's slots, so it uses one thread."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from .. import _core
from .._arrays import first_non_finite
from .._core import Action
from .._types import Array
from .containers import as_block, as_dense
from .moments import Moments


def aligned(value: Any) -> Any:
    """An array that has crossed the network may start anywhere in its message."""
    return value.copy() if isinstance(value, np.ndarray) and not value.flags.aligned else value


def serially(function: Callable[..., Any], *arguments: Any) -> Any:
    return _core.call_serially(lambda: function(*map(aligned, arguments)))


def checked_chunk(chunk: Any, working: str, block_info: Any = None) -> Array:
    (top, bottom), (left, right) = block_info[0]["array-location"]
    label = f"chunk {tuple(map(int, block_info[0]['chunk-location']))} of A"
    shape = (int(bottom - top), int(right - left))
    return as_block(chunk, label, (int(top), int(left)), shape, np.dtype(working))


def missing_entry(chunk: Any, working: str, block_info: Any = None) -> Array:
    """The error for this chunk's first missing entry, or None, as a 1 × 1 block."""
    found = np.full((1, 1), None)
    try:
        checked_chunk(chunk, working, block_info)
    except ValueError as error:
        if not hasattr(error, "position"):
            raise
        found[0, 0] = error
    return found


@dataclass(frozen=True)
class Reader:
    """Turns a chunk into a block of rows of the tall matrix: A, or a wide A's transpose."""

    wide: bool
    center: bool

    def dense(self, chunk: Any) -> Array:
        return as_dense(chunk, None, "chunk")

    def own_mean(self, chunk: Any) -> Array:
        """A wide matrix's chunks hold whole columns."""
        mean = _core.dense_moments(self.dense(chunk), center=True)[1]
        assert mean is not None
        return np.asarray(mean[0])

    def block(self, chunk: Any) -> Array:
        a = self.dense(chunk)
        if not self.wide:
            return a
        return (a - self.own_mean(a) if self.center else a).T


@dataclass(order=True)
class NonFinite:
    row: int
    col: int
    is_nan: bool


def measure(reader: Reader, chunk: Any, offset: int) -> Moments | NonFinite:
    a = reader.dense(chunk)
    try:
        moments = Moments.of(a, reader.center)
    except _core.NonFiniteInput:
        if (at := first_non_finite(a)) is None:
            raise
        row, col = (at[0], at[1] + offset) if reader.wide else (at[0] + offset, at[1])
        return NonFinite(row, col, bool(np.isnan(a[at])))
    return Moments(a.shape[1], moments.norm, None) if reader.wide else moments


def merge_measures(*parts: Any) -> Any:
    faults = [part for part in parts if isinstance(part, NonFinite)]
    return min(faults) if faults else reduce(Moments.merged, parts)


def multiply(reader: Reader, chunk: Any, x: Array, action: Action, mean: Array | None) -> Array:
    return _core.dense_product(reader.block(chunk), x, action=action, mean=mean)


def add(*parts: Array) -> Array:
    return reduce(np.add, parts)


def longest_rows(reader: Reader, chunk: Any, count: int) -> Array:
    return merge_longest(count, _core.row_norms(reader.block(chunk)))


def merge_longest(count: int, *parts: Array) -> Array:
    return np.sort(np.concatenate(parts))[::-1][:count].copy()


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
