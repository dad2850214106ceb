"""SciPy's sparse arrays and matrices. CSR and CSC are read in place."""

from typing import Any

import numpy as np

from .. import _core
from .._arrays import non_finite_error
from .._types import Array
from .base import Input


def _corrupt(fault: str) -> ValueError:
    return ValueError(f"A is a corrupt sparse matrix: {fault}")


def _check_range(indices: Array, size: int) -> None:
    if indices.size and not 0 <= indices.min() <= indices.max() < size:
        raise _corrupt(f"its indices are out of range for a dimension of {size}")


def _without_duplicates(matrix: Any) -> Any:
    """The core sums duplicates as floats, but True stored twice is still True."""
    matrix = matrix.copy()
    matrix.check_format(full_check=True)
    matrix.sum_duplicates()
    return matrix


def _compressed(matrix: Any) -> Any:
    if matrix.format in ("csr", "csc"):
        return _without_duplicates(matrix) if matrix.dtype == bool else matrix
    # SciPy's conversions trust the indices.
    if matrix.format == "coo":
        _check_range(matrix.row, matrix.shape[0])
        _check_range(matrix.col, matrix.shape[1])
    elif matrix.format == "bsr":
        matrix.copy().check_format(full_check=True)
    # Compressed along the long side, the Gram product takes one pass.
    return matrix.tocsr() if matrix.shape[0] >= matrix.shape[1] else matrix.tocsc()


class SparseInput(Input):
    def operator(self, center: bool) -> _core.Operator:
        return self.operator_for(None, center)

    def operator_for(
        self, goal: _core.Goal | None, center: bool, share: float | None = None
    ) -> _core.Operator:
        matrix = _compressed(self.matrix)
        by_columns = matrix.format == "csc"
        major, minor = self.shape[::-1] if by_columns else self.shape
        if matrix.indptr.shape != (major + 1,):
            raise _corrupt(f"indptr has shape {matrix.indptr.shape}, not {(major + 1,)}")
        if matrix.data.ndim != 1 or matrix.indices.shape != matrix.data.shape:
            raise _corrupt(f"indices has shape {matrix.indices.shape}, data {matrix.data.shape}")
        narrow = matrix.indices.dtype == matrix.indptr.dtype == np.int32
        index_type = np.int32 if narrow else np.int64
        values = np.require(matrix.data, self.dtype, ["C", "A"])
        indices = np.require(matrix.indices, index_type, ["C", "A"])
        offsets = np.require(matrix.indptr, index_type, ["C", "A"])
        try:
            operator = _core.sparse_operator(
                values=values,
                indices=indices,
                offsets=offsets,
                minor=minor,
                compressed=_core.Compressed.COLUMNS if by_columns else _core.Compressed.ROWS,
                center=center,
                glimpse=goal is not None,
            )
        except _core.NonFiniteInput:
            bad = np.flatnonzero(~np.isfinite(values[: offsets[-1]]))
            if not bad.size:
                raise ValueError("the duplicate entries of A overflow when summed") from None
            lines = np.searchsorted(offsets, bad, side="right") - 1
            rows, cols = (indices[bad], lines) if by_columns else (lines, indices[bad])
            first = np.lexsort((cols, rows))[0]
            raise non_finite_error(values[bad[first]], rows[first], cols[first]) from None
        self.mean = operator.mean
        return operator
