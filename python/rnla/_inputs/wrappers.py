"""Containers that hold another kind of input: xarray's arrays, and others' sparse matrices."""

from typing import Any

import numpy as np

from .._arrays import checked_shape
from .._gaps import NO_GAPS, Gaps, bad_entry
from .._optional import require
from .._types import Array, Origin
from . import tables
from .containers import from_tensor
from .kinds import (
    Kind,
    is_pandas_frame,
    is_pydata_sparse,
    is_sparse_tensor,
    native,
    variable_of,
)
from .stores.netcdf import encoding_of, unpacked_dtype


class _LazyVariable:
    """A store that reads an xarray variable from its file, and leaves it unloaded."""

    takes_column_slices = True

    def __init__(self, variable: Any) -> None:
        self._variable, self.shape, self.dtype = variable, variable.shape, variable.dtype
        preferred = variable.encoding.get("preferred_chunks", {})
        self.chunks = tuple(preferred.get(dimension, 1) for dimension in variable.dims)

    def __getitem__(self, key: Any) -> Any:
        return self._variable[key].values


def _entries(array: Any, gaps: Gaps) -> tuple[Array, Array]:
    """The rows and values of a column, but for those left out. One gap to refuse stands for all."""
    from pandas import isna

    fill = getattr(array, "fill_value", 1)
    if isna(fill) and not gaps.filled:
        rows, values = array.sp_index.to_int_index().indices, array.sp_values
        gap = int(np.count_nonzero(rows == np.arange(len(rows))))
        return (rows, values) if gap == len(array) else (np.r_[rows, gap], np.r_[values, np.nan])
    if gaps.unstored if isna(fill) else fill == 0:
        return array.sp_index.to_int_index().indices, array.sp_values
    values = np.asarray(array.to_numpy(float, na_value=np.nan) if array.isna().any() else array)
    rows = np.arange(len(values)) if gaps.unstored else np.flatnonzero(values)
    return rows, values[rows]


def _sparse_matrix(frame: Any, name: str, origin: Origin, gaps: Gaps) -> Any:
    from scipy.sparse import csc_array

    rows, values = zip(*(_entries(column.array, gaps) for _, column in frame.items()), strict=True)
    offsets = np.cumsum([0, *map(len, rows)])
    indices, data = np.concatenate(rows), np.concatenate(values)
    if not gaps.filled and (missing := np.flatnonzero(np.isnan(data))).size:
        first = missing[indices[missing].argmin()]
        i, j = int(indices[first]), int(np.searchsorted(offsets, first, side="right")) - 1
        if not np.isinf(data[indices <= i]).any():
            raise bad_entry(
                name,
                "contains NaN or a missing value, "
                f"first at {(origin[0] + i, origin[1] + j)}: "
                f"fill column {frame.columns[j]!r} first, as by {name}.fillna(0)",
                origin[0] + i,
                origin[1] + j,
            )
    data = data.astype(tables.common_dtype(frame), copy=False)
    return csc_array((data, indices, offsets), shape=frame.shape)


def _compressed(shape: tuple[int, int], by_rows: bool, *arrays: Any) -> Any:
    """SciPy's constructor would refuse the types of 16 bits, and copy the indices."""
    sparse = require("scipy.sparse", "sparse")
    matrix = (sparse.csr_array if by_rows else sparse.csc_array)(shape)
    matrix.data, matrix.indices, matrix.indptr = map(np.asarray, arrays)
    return matrix


def _from_sparse_tensor(tensor: Any, name: str) -> Any:
    """Compressed rows or columns share the tensor's memory."""
    shape = checked_shape(tensor.shape, name, allow_empty=True)
    tensor, layout = tensor.detach(), str(tensor.layout).rpartition("_")[2]
    if tensor.dense_dim():  # it stores whole rows
        tensor, layout = tensor.to_dense().to_sparse(), "coo"
    if layout not in ("csr", "csc"):
        tensor, layout = tensor.to_sparse().coalesce().to_sparse_csr(), "csr"
    values = from_tensor(tensor.values(), name, keeps_type=True)
    if layout == "csr":
        return _compressed(shape, True, values, tensor.col_indices(), tensor.crow_indices())
    return _compressed(shape, False, values, tensor.row_indices(), tensor.ccol_indices())


def _from_pydata(array: Any, name: str, gaps: Gaps) -> Any:
    shape = checked_shape(array.shape, name, allow_empty=True)
    if array.fill_value != 0 and not (gaps.unstored and np.isnan(array.fill_value)):
        raise ValueError(
            f"{name} is a sparse array with fill_value={array.fill_value}, but what a sparse "
            f"matrix leaves out must be 0: pass {name}.todense() if that fits in memory"
        )
    if hasattr(array, "indptr"):
        by_rows = array.compressed_axes == (0,)
        return _compressed(shape, by_rows, array.data, array.indices, array.indptr)
    array = array if hasattr(array, "coords") else array.to_coo()
    rows, columns = array.coords  # which it keeps sorted
    return _compressed(shape, True, array.data, columns, rows.searchsorted(range(shape[0] + 1)))


def unwrapped(
    A: Any, kind: Kind, name: str = "A", origin: Origin = (0, 0), gaps: Gaps = NO_GAPS
) -> Any:
    """The SciPy matrix, store or Dask collection that `A`, of this kind, is or holds."""
    if kind is Kind.DENSE:
        return A
    A = native(A)
    if (variable := variable_of(A)) is not None:
        return variable.data if kind is Kind.DASK else _LazyVariable(variable)
    if kind is Kind.DASK and (encoding := encoding_of(A)) is not None:
        dtype = unpacked_dtype(A.dtype, encoding.scale, encoding.offset)
        return A.map_blocks(encoding.decoded, meta=np.empty((0,) * A.ndim, dtype))
    if is_sparse_tensor(A):
        return _from_sparse_tensor(A, name)
    if is_pydata_sparse(A):
        return _from_pydata(A, name, gaps)
    return _sparse_matrix(A, name, origin, gaps) if is_pandas_frame(A) else A
