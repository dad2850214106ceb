"""SciPy's sparse arrays and matrices. CSR and CSC are read in place."""

import copy
from typing import Any

import numpy as np

from .. import _core
from .._types import Array, DType
from .base import MemoryInput


def _corrupt(fault: str) -> ValueError:
    return ValueError(f"A is a corrupt sparse matrix: {fault}")


def _check_range(indices: Array, size: int) -> None:
    if indices.size and not 0 <= indices.min() <= indices.max() < size:
        raise _corrupt(f"its indices are out of range for a dimension of {size}")


def with_valid_indices(matrix: Any) -> Any:
    """The same matrix, checked for SciPy's own routines, which trust the indices."""
    if matrix.format == "coo":
        _check_range(matrix.row, matrix.shape[0])
        _check_range(matrix.col, matrix.shape[1])
    if matrix.format not in ("csr", "csc", "bsr"):
        return matrix
    matrix = copy.copy(matrix)
    try:
        matrix.check_format(full_check=True)
    except ValueError as error:
        raise _corrupt(str(error)) from None
    return matrix


def compressed(matrix: Any, dtype: DType) -> Any:
    """In CSR or CSC form and of this type, sharing what it can with `matrix`."""
    if matrix.format not in ("csr", "csc"):
        matrix = with_valid_indices(matrix)
        # Compressed along the long side, the Gram product takes one pass.
        matrix = matrix.tocsr() if matrix.shape[0] >= matrix.shape[1] else matrix.tocsc()
    elif matrix.dtype == bool:  # the core sums duplicates as floats, but True twice is still True
        matrix = with_valid_indices(matrix).copy()
        matrix.sum_duplicates()
    if matrix.data.dtype != dtype:
        matrix = copy.copy(matrix)
        matrix.data = matrix.data.astype(dtype)
    return matrix


def arrays_of(matrix: Any) -> _core.SparseArrays:
    """Of a matrix from `compressed`."""
    by_columns = matrix.format == "csc"
    major, minor = matrix.shape[::-1] if by_columns else matrix.shape
    if matrix.indptr.shape != (major + 1,):
        raise _corrupt(f"indptr has shape {matrix.indptr.shape}, not {(major + 1,)}")
    if matrix.data.ndim != 1 or matrix.indices.shape != matrix.data.shape:
        raise _corrupt(f"indices has shape {matrix.indices.shape}, data {matrix.data.shape}")
    narrow = matrix.indices.dtype == matrix.indptr.dtype == np.int32
    index_type = np.int32 if narrow else np.int64
    return _core.SparseArrays(
        values=np.require(matrix.data, None, ["C", "A"]),
        indices=np.require(matrix.indices, index_type, ["C", "A"]),
        offsets=np.require(matrix.indptr, index_type, ["C", "A"]),
        minor=minor,
        by_columns=by_columns,
    )


class SparseInput(MemoryInput):
    def __init__(self, matrix: Any) -> None:
        super().__init__(matrix)
        self.matrix = compressed(matrix, self.dtype)

    def sort_indices(self) -> None:
        """So that blocks of its long side can be found by bisection."""
        if (self.matrix.format == "csc") == (self.shape[0] >= self.shape[1]):
            matrix = with_valid_indices(self.matrix)
            self.matrix = matrix if matrix.has_sorted_indices else matrix.sorted_indices()

    def source(self, center: bool = False, scale: Array | None = None) -> _core.Source:
        arrays = arrays_of(self.matrix)
        return _core.panel_source(arrays, dtype=self.dtype, center=center, scale=scale)
