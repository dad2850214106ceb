"""Arrays and sparse matrices in memory. Each is one panel."""

from typing import Any

import numpy as np

from .. import _core
from .._gaps import NO_GAPS, Gaps, locating_non_finite
from .._types import Array, DType
from .base import Entries, Job
from .blocks import for_core
from .containers import as_stored, checked
from .sparse import compressed, with_valid_indices


class MemoryInput(Entries):
    def _source(self, **options: Any) -> _core.Source:
        return _core.panel_source(for_core(self.matrix, self.gaps), dtype=self.dtype, **options)

    def locating_faults(self) -> Any:
        return locating_non_finite(self.matrix, gaps=self.gaps)

    @property
    def moments(self) -> _core.Moments:
        block = for_core(self.matrix, self.gaps)
        return _core.Moments(block, self.row_factors(), self.gaps.filled)

    def across(self, job: Job, dtype: DType, *trailing: int) -> Any:
        return self.down(job)

    def down(self, job: Job) -> Array:
        return np.asarray(job.function(self.matrix, *job.by_rows, *job.by_columns))


class DenseInput(MemoryInput):
    def __init__(self, matrix: Any, gaps: Gaps = NO_GAPS) -> None:
        found = checked(matrix, keeps_gaps=gaps.filled, keeps_type=True)
        super().__init__(as_stored(found, "A", gaps=gaps), gaps)


class SparseInput(MemoryInput):
    def __init__(self, matrix: Any, gaps: Gaps = NO_GAPS) -> None:
        super().__init__(matrix, gaps)
        self.matrix, self.sparse = compressed(matrix), True

    def sort_indices(self) -> None:
        """So that blocks of its long side can be found by bisection."""
        if (self.matrix.format == "csc") == (self.shape[0] >= self.shape[1]):
            matrix = with_valid_indices(self.matrix)
            self.matrix = self.matrix if matrix.has_sorted_indices else matrix.sorted_indices()
