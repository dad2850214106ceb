"""Which kind of input an object is, and what to tell a user whose function cannot take it."""

import sys
from enum import Enum
from importlib.util import find_spec
from numbers import Number
from typing import Any

import numpy as np

from .stores.netcdf import encoding_of


class Kind(Enum):
    """The kinds of input, each as a message names it."""

    DENSE = "a dense array"
    SPARSE = "a sparse matrix"
    OPERATOR = "a LinearOperator"
    STORE = "an out-of-core store"
    DASK = "a Dask array"


LAZY = (Kind.STORE, Kind.DASK)


def has(A: Any, name: str) -> bool:
    """As `hasattr`, except that a data frame's columns do not count."""
    return hasattr(type(A), name) or name in getattr(A, "__dict__", ())


def comes_from(A: Any, *libraries: str) -> bool:
    return any(kind.__module__.partition(".")[0] in libraries for kind in type(A).__mro__)


def is_sparse(A: Any) -> bool:
    """Whether it is SciPy's. A library's objects come with the library loaded."""
    return "scipy.sparse" in sys.modules and bool(sys.modules["scipy.sparse"].issparse(A))


def is_sparse_tensor(A: Any) -> bool:
    return has(A, "resolve_conj") and "sparse" in str(A.layout)


def is_pydata_sparse(A: Any) -> bool:
    return comes_from(A, "sparse") and has(A, "todense")


def holds_sparse(A: Any) -> bool:
    """Whether it is a sparse matrix of any library."""
    return is_sparse(A) or is_sparse_tensor(A) or is_pydata_sparse(A)


def is_dask_array(A: Any) -> bool:
    """There are two classes of them where Dask plans queries on arrays."""
    modules = map(sys.modules.get, ("dask.array", "dask.array.core"))
    return any(isinstance(A, getattr(module, "Array", ())) for module in modules)


def is_dask_frame(A: Any) -> bool:
    return has(A, "to_delayed") and has(A, "columns") and A.ndim == 2


def is_pandas_frame(A: Any) -> bool:
    return has(A, "columns") and has(A, "iloc") and has(A, "dtypes") and not is_dask_frame(A)


def variable_of(A: Any) -> Any:
    """The xarray `Variable` that `A` is or holds, or None."""
    if not (has(A, "dims") and has(A, "dtype") and has(A, "encoding")):
        return None
    return A.variable if has(A, "variable") else A


def native(A: Any) -> Any:
    """What a wrapper holds, as narwhals' frames are."""
    return A.to_native() if has(A, "to_native") else A


def _is_mostly_sparse(frame: Any) -> bool:
    if not any(
        hasattr(dtype, "subtype") and hasattr(dtype, "fill_value") for dtype in frame.dtypes
    ):
        return False
    arrays = [column.array for _, column in frame.items()]
    if any(a.dtype.kind not in "biufc" for a in arrays):
        return False
    # Entries that are missing are as a rule refused, and then never stored either.
    fills = [getattr(a, "fill_value", 1) for a in arrays]
    unstored = [
        not (isinstance(fill, Number | np.bool_) and np.abs(np.array(fill)) > 0) for fill in fills
    ]
    entries = sum(a.npoints if gaps else len(a) for a, gaps in zip(arrays, unstored, strict=True))
    return bool(2 * entries < frame.size)


def kind_of(A: Any) -> Kind:
    """Classify without importing anything, and without reading what is lazy."""
    if isinstance(A, np.ndarray):
        return Kind.DENSE
    if holds_sparse(A):
        return Kind.SPARSE
    A = native(A)
    if is_dask_array(A) or is_dask_frame(A):
        return Kind.DASK
    if (variable := variable_of(A)) is not None:
        if variable.chunks is not None and is_dask_array(variable.data):
            return Kind.DASK
        return Kind.DENSE if getattr(variable, "_in_memory", True) else Kind.STORE
    if is_pandas_frame(A):
        return Kind.SPARSE if _is_mostly_sparse(A) and find_spec("scipy") else Kind.DENSE
    if has(A, "shape") and (has(A, "matvec") or has(A, "matmat")):
        return Kind.OPERATOR
    shaped = has(A, "shape") or comes_from(A, "netCDF4")  # MFDataset's variables work theirs out
    sliceable = shaped and has(A, "dtype") and has(A, "__getitem__")
    on_disk = has(A, "chunks") or has(A, "chunking") or comes_from(A, "h5py")
    return Kind.STORE if sliceable and (on_disk or not has(A, "__array__")) else Kind.DENSE


def compression_of(A: Any) -> str | None:
    """The format that a store or Dask array declares for its sparse blocks, if it does."""
    declared = getattr(A._meta if is_dask_array(A) else A, "format", None)
    return declared if isinstance(declared, str) and declared in ("csr", "csc", "coo") else None


def is_array_like(A: Any) -> bool:
    """Whether a lazy or sparse `A` stands in for a NumPy array, so that every function takes it."""
    A = native(A)
    if variable_of(A) is not None:
        return has(A, "coords")
    view = comes_from(A, "h5py") and not has(A, "chunks")
    return view or is_dask_frame(A) or is_pandas_frame(A)


def _has_sparse_blocks(store: Any) -> bool:
    if compression_of(store) or has(store, "__array__"):
        return bool(compression_of(store))
    try:
        return is_sparse(store[0:1])
    except Exception:  # it is being refused in any case
        return False


def way_to_dense(A: Any, name: str = "A") -> str:
    """An expression for a dense copy of `A`."""
    if native(A) is not A:
        return way_to_dense(native(A), f"{name}.to_native()")
    kind, variable = kind_of(A), variable_of(A)
    if kind is Kind.OPERATOR:
        return f"{name} @ np.eye({name}.shape[1])"
    if kind is Kind.SPARSE:
        if is_sparse_tensor(A) or is_pydata_sparse(A):
            return f"{name}.to_dense()" if is_sparse_tensor(A) else f"{name}.todense()"
        return f"{name}.toarray()" if is_sparse(A) else f"{name}.to_numpy()"
    if variable is not None:
        return (
            way_to_dense(variable.data, f"{name}.data") if kind is Kind.DASK else f"{name}.values"
        )
    if (encoding := encoding_of(A)) is not None:
        return encoding.expression(f"{name}.compute()" if kind is Kind.DASK else f"{name}[:]")
    if kind is Kind.DASK:
        return f"{name}.compute()" + ".toarray()" * (is_dask_array(A) and is_sparse(A._meta))
    return f"{name}[:]" + ".toarray()" * _has_sparse_blocks(A)


def refusal(function: str, A: Any) -> TypeError:
    return TypeError(
        f"{function} does not take {kind_of(A).value}: use svd_truncated or svdsketch, which do, "
        f"or pass {way_to_dense(A)} if a dense copy fits in memory"
    )
