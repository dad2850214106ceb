"""Dask arrays. Long vectors stay on the workers, and each pass is one round of tasks."""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import accumulate
from typing import Any

import numpy as np

from .. import _core
from .._arrays import non_finite_error
from .._core import Action
from .._optional import require
from .._results import SVDResult
from .._types import Array
from . import dask_tasks as tasks
from .base import Input

dask = require("dask", "dask")
da = require("dask.array", "dask")

_FAN_IN = 8


def _task(function: Callable[..., Any], *arguments: Any) -> Any:
    name = f"rnla_{getattr(function, 'func', function).__name__}"
    return dask.delayed(tasks.serially, name=name, pure=False)(function, *arguments)


def _shared(value: Any) -> Any:
    """One node of the graph, so that the value is sent once however many tasks read it."""
    return dask.delayed(value, traverse=False)


def _groups(items: Sequence[Any]) -> list[Sequence[Any]]:
    return [items[first : first + _FAN_IN] for first in range(0, len(items), _FAN_IN)]


def _reduce(merge: Callable[..., Any], parts: list[Any]) -> Any:
    while len(parts) > 1:
        parts = [_task(merge, *group) for group in _groups(parts)]
    return tasks.aligned(parts[0].compute())


def _on_a_cluster() -> bool:
    return hasattr(getattr(dask.base.get_scheduler(), "__self__", None), "scatter")


class _RemoteBasis:
    """The Q of a tree of QR factorisations, kept on the workers. Its R comes to the driver."""

    def __init__(self, blocks: list[Any], heights: list[int], width: int) -> None:
        # For each level from the leaves up: each node's Q, and the heights of what it stacked.
        self._heights: list[Sequence[Sequence[int]]] = [[[height] for height in heights]]
        nodes = [_task(tasks.factor_stacked, block) for block in blocks]
        levels = [[node[0] for node in nodes]]
        while len(nodes) > 1:
            self._heights.append(_groups([min(sum(own), width) for own in self._heights[-1]]))
            nodes = [
                _task(tasks.factor_stacked, *(n[1] for n in group)) for group in _groups(nodes)
            ]
            levels.append([node[0] for node in nodes])
        # A local scheduler has only the driver's memory, so there the long blocks are recomputed.
        lazy = 0 if _on_a_cluster() else 1
        kept, root = dask.persist(levels[lazy:], nodes[0][1])
        self._levels = levels[:lazy] + kept
        self.r: Array = tasks.aligned(root.compute())

    def times(self, coordinates: Array) -> list[Any]:
        """Q @ coordinates, lazily, by blocks of rows."""
        parts = [_shared(coordinates)]
        for level, heights in zip(self._levels[::-1], self._heights[::-1], strict=True):
            parts = [
                _task(tasks.rows_times, q, end - count, count, part)
                for q, own, part in zip(level, heights, parts, strict=True)
                for count, end in zip(own, accumulate(own), strict=True)
            ]
        return parts


class DaskInput(Input):
    def __init__(self, matrix: Any) -> None:
        if np.isnan(matrix.shape).any():
            raise ValueError("A has chunks of unknown size: call A.compute_chunk_sizes() first")
        super().__init__(matrix)
        self._wide = self.shape[0] < self.shape[1]
        long, short = (1, 0) if self._wide else (0, 1)
        # Before any rechunking, which would spread a fault over other chunks or hide it.
        matrix = self._each_chunk(tasks.checked_chunk, self.dtype)
        if matrix.numblocks[short] > 1:
            blocks = matrix.numblocks[long]
            matrix = matrix.rechunk({short: -1} if blocks > 1 else {short: -1, long: "auto"})
        pieces = list(zip(matrix.to_delayed().ravel(), matrix.chunks[long], strict=True))
        self._empty = [chunk for chunk, height in pieces if not height]
        filled = [(chunk, height) for chunk, height in pieces if height]
        self._chunks = [chunk for chunk, _ in filled]
        self._heights = [height for _, height in filled]
        self._offsets = [0, *accumulate(self._heights[:-1])]

    def _each_chunk(self, function: Callable[..., Array], dtype: Any, **options: Any) -> Any:
        meta = np.empty((0, 0), dtype)
        return self.matrix.map_blocks(function, self.dtype.str, dtype=dtype, meta=meta, **options)

    def _first_missing_entry(self) -> ValueError:
        """Tasks fail in any order, so the entry that one has met need not be the first."""
        errors = self._each_chunk(tasks.missing_entry, object, chunks=(1, 1)).compute()
        first: ValueError = min(filter(None, errors.flat), key=lambda error: error.position)
        return first

    def operator(self, center: bool) -> _core.Operator:
        self._reader = tasks.Reader(self._wide, center)
        measures = [
            _task(tasks.measure, self._reader, chunk, offset)
            for chunk, offset in zip(self._chunks, self._offsets, strict=True)
        ]
        try:
            if self._empty:
                dask.compute(*self._empty)
            found = _reduce(tasks.merge_measures, measures)
        except ValueError as error:
            if hasattr(error, "position"):
                raise self._first_missing_entry() from None
            raise
        if isinstance(found, tasks.NonFinite):
            raise non_finite_error(np.nan if found.is_nan else np.inf, found.row, found.col)
        norm, self.mean = found.rounded(self.dtype)
        return _core.streamed_operator(
            self._multiply,
            rows=max(self.shape),
            cols=min(self.shape),
            dtype=self.dtype,
            norm=norm,
            long_vectors=_core.LongVectors.REMOTE,
        )

    def _multiply(self, action: Action, x: Array) -> Any:
        adjoint = action == Action.ADJOINT
        operands = self._basis.times(x) if adjoint else [_shared(x)] * len(self._chunks)
        mean = None if self.mean is None else _shared(self.mean)
        parts = [
            _task(tasks.multiply, self._reader, chunk, operand, action, mean)
            for chunk, operand in zip(self._chunks, operands, strict=True)
        ]
        if action != Action.FORWARD:
            return _reduce(tasks.add, parts)
        self._basis: _RemoteBasis = _RemoteBasis(parts, self._heights, x.shape[1])
        return self._basis.r

    def hides_grading(self, S: Array) -> bool:
        """The core has a wide A's transpose, whose rows stay on the workers."""
        if not self._wide:
            return False
        k, count = len(S), 4 * len(S) + 16  # more than the core's test reads
        parts = [_task(tasks.longest_rows, self._reader, chunk, count) for chunk in self._chunks]
        norms = _reduce(partial(tasks.merge_longest, count), parts)
        norms = norms[norms > 0]
        # A value far under its column's length comes from dependence, and not from units.
        if len(norms) < k or S[-1] + 500 * self.eps * S[0] < norms[k - 1] / 1000:
            return False
        return _core.are_graded(norms[None], k=k)

    def _joined(self, blocks: list[Any], *trailing: int) -> Any:
        return da.concatenate(
            [
                da.from_delayed(block, (height, *trailing), dtype=self.dtype)
                for block, height in zip(blocks, self._heights, strict=True)
            ]
        )

    def result(self, fields: dict[str, Any]) -> SVDResult:
        result = super().result(fields)
        if not result.rank:
            long = da.zeros((max(self.shape), 0), dtype=self.dtype, chunks=(self._heights, (0,)))
        elif not self._wide:
            long = self._joined(self._basis.times(result.U), result.rank)
        else:
            # The sign convention is on Vh, which here is the factor on the workers.
            blocks = list(zip(self._basis.times(result.U), self._offsets, strict=True))
            entries, rows = _reduce(
                tasks.merge_largest, [_task(tasks.largest_entries, *b) for b in blocks]
            )
            result.Vh = result.Vh * (entries / np.abs(entries))[:, None]
            turned = [_task(tasks.turn_columns, *block, entries, rows) for block in blocks]
            long = self._joined(turned, result.rank)
        result.U, result.Vh = (result.Vh.T, long.T) if self._wide else (long, result.Vh)
        if self._wide and self._reader.center:
            result.mean = self._joined([_task(self._reader.own_mean, c) for c in self._chunks])
        return result
