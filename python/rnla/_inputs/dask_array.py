"""Dask arrays and frames. Each pass is one round of tasks, and its results come to the driver."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from operator import itemgetter
from typing import Any

import numpy as np

from .._types import Array, DType
from . import dask_tasks as tasks
from .dask_cluster import current_client, require_rnla
from .dask_collections import dask, to_nodes
from .dask_grid import Grid, computed, task, tree
from .kinds import is_sparse
from .moments import Moments, Standard
from .streamed import Findings, Job, Sink, StreamedInput
from .surveys import Columns, ColumnSurvey, Summing, Survey, sizes_of


class DaskInput(StreamedInput):
    def __init__(self, matrix: Any) -> None:
        if np.isnan(matrix.shape).any():
            raise ValueError("A has chunks of unknown size: call A.compute_chunk_sizes() first")
        super().__init__(matrix)
        self.sparse = is_sparse(matrix._meta)

    @property
    def _grid(self) -> Grid:
        self._first_grid.cast_to(self.dtype)
        return self._first_grid

    @cached_property
    def _first_grid(self) -> Grid:
        if (client := current_client()) is not None:
            require_rnla(client)
        grid = Grid(to_nodes(self.matrix), self.matrix.chunks, self.given_dtype, self.sparse)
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

    def fold(self, make: Callable[[], Survey], axis: int = 0) -> Any:
        return self._computed(self._grid.fold(make, axis))[0]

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
            sink.add(span.start, rows)

    def across(self, job: Job, dtype: DType, *trailing: int) -> Any:
        grid = self._grid
        return grid.stacked(grid.merged(grid.nodes(job), 0), 0, dtype, *trailing)

    def _survey_nodes(
        self, center: bool, scale: Array | None, summing: Summing
    ) -> tuple[list[Any], Any]:
        """The `Standard` of each band of columns, and the `Columns` of them all."""
        grid = self._grid
        moments = grid.merged(grid.nodes(Job(Moments.of)), 1, tasks.merge_moments)
        standards = [
            task(partial(tasks.standard, self.dtype, center), own, divisors)
            for own, divisors in zip(moments, grid.cut(scale, 1), strict=True)
        ]
        make = partial(ColumnSurvey, self.shape[0], self.dtype, center, None, summing)
        if summing is not Summing.NONE:
            return standards, grid.fold(make, 1, standards)
        return standards, tree(
            partial(tasks.merge_surveys, make), [task(sizes_of, own) for own in standards]
        )

    def _survey_columns(self, center: bool, scale: Array | None, summing: Summing) -> Findings:
        standards, node = self._survey_nodes(center, scale, summing)
        found: Columns
        found, *parts = self._computed(node, *standards)
        self.standard = Standard.side_by_side(parts)
        return Findings(found.norm, self.standard.cancelled, found.gram(), found.sparse)
