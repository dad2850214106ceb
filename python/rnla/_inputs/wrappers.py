"""Containers that hold another kind of input: xarray's arrays, and sparse data frames."""

from typing import Any

import numpy as np

from .._arrays import bad_entry
from .._types import Array, Origin
from . import tables
from .kinds import Kind, is_pandas_frame, native, variable_of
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


def _entries(array: Any) -> tuple[Array, Array]:
    """The rows and values of a column, but for its zeros. One missing entry stands for all."""
    from pandas import isna

    fill = getattr(array, "fill_value", 1)
    if isna(fill):
        rows, values = array.sp_index.to_int_index().indices, array.sp_values
        gap = int(np.count_nonzero(rows == np.arange(len(rows))))
        return (rows, values) if gap == len(array) else (np.r_[rows, gap], np.r_[values, np.nan])
    if fill == 0:
        return array.sp_index.to_int_index().indices, array.sp_values
    values = np.asarray(array.to_numpy(float, na_value=np.nan) if array.isna().any() else array)
    rows = np.flatnonzero(values)
    return rows, values[rows]


def _sparse_matrix(frame: Any, name: str, origin: Origin) -> Any:
    from scipy.sparse import csc_array

    rows, values = zip(*(_entries(column.array) for _, column in frame.items()), strict=True)
    offsets = np.cumsum([0, *map(len, rows)])
    indices, data = np.concatenate(rows), np.concatenate(values)
    if (missing := np.flatnonzero(np.isnan(data))).size:
        first = missing[indices[missing].argmin()]
        i, j = int(indices[first]), int(np.searchsorted(offsets, first, side="right")) - 1
        if not np.isinf(data[indices <= i]).any():
            raise bad_entry(
                f"{name} contains NaN or a missing value, "
                f"first at {(origin[0] + i, origin[1] + j)}: "
                f"fill column {frame.columns[j]!r} first, as by {name}.fillna(0)",
                origin[0] + i,
                origin[1] + j,
            )
    data = data.astype(tables.common_dtype(frame), copy=False)
    return csc_array((data, indices, offsets), shape=frame.shape)


def unwrapped(A: Any, kind: Kind, name: str = "A", origin: Origin = (0, 0)) -> Any:
    """The SciPy matrix, store or Dask collection that `A`, of this kind, is or holds."""
    if kind is Kind.DENSE:
        return A
    A = native(A)
    if (variable := variable_of(A)) is not None:
        return variable.data if kind is Kind.DASK else _LazyVariable(variable)
    if kind is Kind.DASK and (encoding := encoding_of(A)) is not None:
        dtype = unpacked_dtype(A.dtype, encoding.scale, encoding.offset)
        return A.map_blocks(encoding.decoded, meta=np.empty((0,) * A.ndim, dtype))
    return _sparse_matrix(A, name, origin) if is_pandas_frame(A) else A
