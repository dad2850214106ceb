"""Dask arrays and frames. Each pass is one round of tasks, and its results come to the driver."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from operator import itemgetter
from typing import Any

import numpy as np

from ... import _core
from ..._gaps import Gaps
from ..._results import SVDResult
from ..._types import Array, DType
from ..base import Job
from ..kinds import holds_sparse
from ..lazy import LazyInput, Reduction, Sink
from . import tasks
from .cluster import current_client, is_resident, require_rnla
from .collections import convertible, dask, to_nodes
from .grid import Grid, computed, shared, task, tree


class DaskInput(LazyInput):
    def __init__(self, matrix: Any, gaps: Gaps, lazy_result: bool = False) -> None:
        """With `lazy_result`, the long factor is a Dask array."""
        if np.isnan(matrix.shape).any():
            raise ValueError("A has chunks of unknown size: call A.compute_chunk_sizes() first")
        super().__init__(matrix, gaps)
        self.sparse, self._lazy_result = holds_sparse(matrix._meta), lazy_result

    @cached_property
    def _grid(self) -> Grid:
        if (client := current_client()) is not None:
            require_rnla(client)
        grid = Grid(to_nodes(self.matrix), self.matrix.chunks, self.dtype, self.gaps, self.sparse)
        if checks := grid.checks():
            computed(*checks)
        return grid

    @contextmanager
    def _naming_the_first_fault(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            if hasattr(error, "position"):
                raise (self._grid.first_fault() or error) from None
            raise

    def _computed(self, *nodes: Any) -> list[Any]:
        with self._naming_the_first_fault():
            *found, checksums = computed(*nodes, self._grid.checksums())
        self._grid.expect(checksums)
        return list(found)

    def _persisted(self, *nodes: Any) -> list[Any]:
        with self._naming_the_first_fault():
            *kept, checksums = dask.persist(*nodes, self._grid.checksums())
            self._grid.expect(computed(*checksums))
        return list(kept)

    def holds_whole(self, axis: int) -> bool:
        return self._grid.holds_whole(axis)

    def can_gather(self, axis: int) -> bool:
        return self._grid.has_small_bands(axis)

    def is_resident(self) -> bool:
        return is_resident(self.matrix)

    def _reduce(self, empty: Reduction, row_weights: Array | None) -> Reduction:
        if isinstance(empty, _core.ColumnPanelSums):
            node = self._column_sums(empty, shared(empty), row_weights)[1]
        else:
            node = self._grid.reduced(shared(empty), empty.axis, row_weights)
        sums: Reduction = self._computed(node)[0]
        return sums

    def _column_sums(
        self, empty: _core.ColumnPanelSums, node: Any, row_weights: Array | None
    ) -> tuple[list[Any], Any]:
        """Nodes for the moments of each band of columns, which come first, and for the sums."""
        grid = self._grid
        moments = grid.merged(
            grid.nodes(Job(partial(tasks.moments_of, empty.fills), (row_weights,))),
            1,
            tasks.merge_moments,
        )
        if empty.needs_panels:
            return moments, grid.reduced(node, 1, row_weights, moments)
        parts = [
            task(partial(tasks.reduce_moments, span.start), node, own)
            for span, own in zip(grid.spans[1], moments, strict=True)
        ]
        return moments, tree(tasks.merge_sums, parts, node)

    def sweep(self, job: Job, across: Sink | None = None, down: Sink | None = None) -> None:
        grid = self._grid
        nodes = grid.nodes(job)
        sums = []
        for axis, sink in enumerate((across, down)):
            if sink is not None:
                own = nodes
                if across is not None and down is not None:
                    own = [
                        [task(partial(tasks.pick, itemgetter(axis)), node) for node in row]
                        for row in nodes
                    ]
                sums += [
                    (sink, *each)
                    for each in zip(grid.spans[axis], grid.merged(own, axis), strict=True)
                ]
        for (sink, span, _), rows in zip(
            sums, self._computed(*(node for *_, node in sums)), strict=True
        ):
            sink(span.start, rows)

    def across(self, job: Job, dtype: DType, *trailing: int) -> Any:
        grid = self._grid
        return grid.stacked(grid.merged(grid.nodes(job), 0), 0, dtype, *trailing)

    def _in_chunks(self, long: Array) -> Any:
        grid, axis = self._grid, self._long_axis
        return grid.stacked(grid.cut(long, axis), axis, long.dtype, *long.shape[1:])

    def result(self, fields: dict[str, Any], figures: _core.Figures) -> SVDResult:
        result = super().result(fields, figures)
        if self._lazy_result and not self.keeps_long_vectors and result.rank:
            if self._long_axis:
                result.Vh = convertible(self._in_chunks(result.Vh.T).T)
            else:
                result.U = convertible(self._in_chunks(result.U))
        return result
