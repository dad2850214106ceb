"""The checks and conversions that every function applies to a matrix."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from enum import Enum
from typing import Any

import numpy as np

from . import _core
from ._types import Array, DType


class Kind(Enum):
    """The kinds of input, each as a message names it."""

    DENSE = "a dense array"
    SPARSE = "a sparse matrix"
    OPERATOR = "a LinearOperator"
    STORE = "an out-of-core store"
    DASK = "a Dask array"


_WAYS_TO_DENSE = {
    Kind.SPARSE: "{0}.toarray()",
    Kind.OPERATOR: "{0} @ np.eye({0}.shape[1])",
    Kind.STORE: "{0}[:]",
    Kind.DASK: "{0}.compute()",
}


def kind_of(A: Any) -> Kind:
    """Classify without importing anything: a library's objects come with the library loaded."""
    if isinstance(A, np.ndarray):
        return Kind.DENSE
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(A):
        return Kind.SPARSE
    if isinstance(A, getattr(sys.modules.get("dask.array"), "Array", ())):
        return Kind.DASK

    def has(name: str) -> bool:  # a data frame's columns are attributes too
        return hasattr(type(A), name) or name in getattr(A, "__dict__", ())

    if has("shape") and (has("matvec") or has("matmat")):
        return Kind.OPERATOR
    sliceable = has("shape") and has("dtype") and has("__getitem__")
    on_disk = (has("chunks") or has("chunking")) and not has("coords")  # xarray always has chunks
    return Kind.STORE if sliceable and (on_disk or not has("__array__")) else Kind.DENSE


def refusal(function: str, kind: Kind) -> TypeError:
    return TypeError(
        f"{function} does not take {kind.value}: use svd_truncated or svdsketch, which do, "
        f"or pass {_WAYS_TO_DENSE[kind].format('A')} if a dense copy fits in memory"
    )


def working_dtype(dtype: Any, name: str = "A") -> DType:
    """The type in which entries of `dtype` are computed."""
    given: DType = np.dtype(dtype)
    if given.kind in "biu":
        return np.dtype(np.float64)
    if given.char in "efdFD":
        return np.dtype("f" if given.char == "e" else given.char)
    if given.kind in "fc":
        target = "float64" if given.kind == "f" else "complex128"
        raise TypeError(
            f"{name} has the longdouble dtype {given}, which is not supported: "
            f"cast it with {name}.astype(np.{target})"
        )
    holds = "text" if given.kind in "SUT" else "entries"
    raise TypeError(f"{name} must hold numbers, got {holds} of dtype {given}")


def checked_shape(shape: Any, name: str = "A", allow_empty: bool = False) -> tuple[int, int]:
    if len(shape) != 2:
        raise ValueError(f"{name} must be 2-D, got {len(shape)}-D input of shape {tuple(shape)}")
    rows, cols = int(shape[0]), int(shape[1])
    if not allow_empty and 0 in (rows, cols):
        raise ValueError(f"{name} must not be empty, got shape {(rows, cols)}")
    return rows, cols


def _numbers_from_objects(objects: Array, name: str) -> Array:
    kinds = set(map(type, objects.flat))
    if any(issubclass(kind, str | bytes) for kind in kinds):
        raise TypeError(f"{name} must hold numbers, got text")
    is_complex = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    if any(kind.__name__ == "NAType" for kind in kinds):  # pandas' missing value
        missing = np.vectorize(lambda x: type(x).__name__ == "NAType")(objects)
        objects = np.where(missing, np.nan, objects)
    try:
        return objects.astype(np.complex128 if is_complex else np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise TypeError(f"{name} must hold numbers: {error}") from error


def _is_readable_in_place(a: Array) -> bool:
    """Whether rows or columns are contiguous, as in a whole array or a block of one."""
    if not a.flags.aligned or any(stride % a.itemsize for stride in a.strides):
        return False
    return a.flags.forc or min(a.strides) == a.itemsize


def as_dense(A: Any, function: str | None, name: str = "A", allow_empty: bool = False) -> Array:
    """A 2-D array that the core can read: `A` itself where possible. NaN is the core's to find.

    `function` is the one that refuses other kinds, or None where no function would take them.
    """
    if (kind := kind_of(A)) is not Kind.DENSE:
        if function:
            raise refusal(function, kind)
        way = _WAYS_TO_DENSE[kind].format(name)
        raise TypeError(f"{name} must be a dense array, not {kind.value}: convert it, as by {way}")
    if isinstance(A, list | tuple) and any(isinstance(row, np.ma.MaskedArray) for row in A):
        A = np.ma.stack(A)  # asarray would drop the masks
    if hasattr(type(A), "resolve_conj"):  # a tensor, perhaps with a gradient or a lazy conjugate
        A = A.detach().resolve_conj().resolve_neg()
    try:
        a = np.asarray(A)
    except ValueError as error:
        raise ValueError(f"{name} must be 2-D with rows of equal length: {error}") from error
    if a.dtype == object and a.ndim == 0:
        raise TypeError(f"{name} must be a 2-D array of numbers, got {type(A).__name__}")
    if a.dtype == object:
        a = _numbers_from_objects(a, name)
    dtype = working_dtype(a.dtype, name)
    checked_shape(a.shape, name, allow_empty)
    if isinstance(A, np.ma.MaskedArray) and np.ma.getmask(A).any():
        i, j = np.unravel_index(np.argmax(np.ma.getmask(A)), a.shape)
        raise ValueError(f"{name} has masked entries, the first at ({i}, {j}): fill them first")
    return a if a.dtype == dtype and _is_readable_in_place(a) else np.array(a, dtype, order="K")


def eps_of(array: Any) -> float:
    return float(np.finfo(array.dtype).eps)


def centred_bands(a: Any, mean: Array, entries: int = 2**17) -> Iterator[tuple[slice, Array]]:
    """Yield fresh copies of successive rows of `a - mean`, each small enough to stay in cache."""
    height = max(16, entries // a.shape[1])
    for top in range(0, a.shape[0], height):
        rows = slice(top, top + height)
        yield rows, np.asarray(a[rows] - mean)


def non_finite_error(value: Any, row: int, col: int, name: str = "A") -> ValueError:
    what = "NaN" if np.isnan(value) else "Inf"
    return ValueError(f"{name} contains {what}, first at ({row}, {col})")


def first_non_finite(a: Array) -> tuple[int, int] | None:
    step = max(1, 2**20 // max(1, a.shape[1]))
    for top in range(0, a.shape[0], step):
        finite = np.isfinite(a[top : top + step])
        if not finite.all():
            i, j = divmod(int(np.argmin(finite)), a.shape[1])
            return top + i, j
    return None


def require_finite(a: Array, name: str = "A", first_row: int = 0) -> None:
    if (at := first_non_finite(a)) is not None:
        raise non_finite_error(a[at], first_row + at[0], at[1], name) from None


@contextmanager
def locating_non_finite(a: Array, first_row: int = 0) -> Iterator[None]:
    """Add the position when the core, which notices on its way, reports a NaN or Inf in `a`."""
    try:
        yield
    except _core.NonFiniteInput:
        require_finite(a, first_row=first_row)
        raise ValueError("a result computed from A overflows: scale A down") from None
