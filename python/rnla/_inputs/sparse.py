"""SciPy's sparse arrays and matrices. CSR and CSC are read in place."""

import copy
from typing import Any

import numpy as np

from .. import _core
from .._arrays import is_read_in_place, widened, working_dtype
from .._types import Array, DType


def _corrupt(fault: str, name: str = "A") -> ValueError:
    return ValueError(f"{name} is a corrupt sparse matrix: {fault}")


def _check_range(indices: Array, size: int, name: str) -> None:
    if indices.size and not 0 <= indices.min() <= indices.max() < size:
        raise _corrupt(f"its indices are out of range for a dimension of {size}", name)


def with_valid_indices(matrix: Any, name: str = "A") -> Any:
    """The same matrix, fit for SciPy's own routines, which trust the indices."""
    if matrix.format == "coo":
        _check_range(matrix.row, matrix.shape[0], name)
        _check_range(matrix.col, matrix.shape[1], name)
    if matrix.format not in ("csr", "csc", "bsr"):
        return matrix
    matrix = copy.copy(matrix)
    if matrix.data.itemsize == 2 and matrix.dtype.kind in "fV":  # which they do not take
        matrix.data = widened(matrix.data)
    try:
        matrix.check_format(full_check=True)
    except ValueError as error:
        raise _corrupt(str(error), name) from None
    return matrix


def compressed(matrix: Any, dtype: DType | None = None, name: str = "A") -> Any:
    """In CSR or CSC form, and in this type or in one that the core reads. It shares what it can."""
    if dtype is None:
        dtype = (
            matrix.dtype if is_read_in_place(matrix.dtype) else working_dtype(matrix.dtype, name)
        )
    if matrix.format not in ("csr", "csc"):
        matrix = with_valid_indices(matrix, name)
        # Compressed along the long side, the Gram product takes one pass.
        matrix = matrix.tocsr() if matrix.shape[0] >= matrix.shape[1] else matrix.tocsc()
    elif matrix.dtype == bool and dtype.kind != "b":  # True twice is still True
        matrix = with_valid_indices(matrix, name).copy()
        matrix.sum_duplicates()
    if matrix.data.dtype != dtype:
        matrix = copy.copy(matrix)
        matrix.data = widened(matrix.data, dtype)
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
