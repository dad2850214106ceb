"""Types, shapes and entries of plain arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _core
from ._types import Array, DType, Origin


def working_dtype(dtype: Any, name: str = "A") -> DType:
    """The type in which entries of `dtype` are computed."""
    given: DType = np.dtype(dtype)
    if given.kind in "biu":
        return np.dtype(np.float64)
    if given.char in "efdFD":
        return np.dtype("f" if given.char == "e" else given.char)
    if given.kind in "fV" and given.itemsize < 4 and np.can_cast(given, np.float32):
        return np.dtype(np.float64 if "int" in given.name else np.float32)  # bfloat16 and its kin
    if given.kind in "fc":
        target = "float64" if given.kind == "f" else "complex128"
        raise TypeError(
            f"{name} has the longdouble dtype {given}, which is not supported: "
            f"cast it with {name}.astype(np.{target})"
        )
    holds = "text" if given.kind in "SUT" else "entries"
    raise TypeError(f"{name} must hold numbers, got {holds} of dtype {given}")


def in_double(dtype: DType) -> DType:
    """The real or complex type of double precision."""
    return np.promote_types(dtype, np.float64)


def checked_shape(shape: Any, name: str = "A", allow_empty: bool = False) -> tuple[int, int]:
    if len(shape) != 2:
        raise ValueError(f"{name} must be 2-D, got {len(shape)}-D input of shape {tuple(shape)}")
    rows, cols = int(shape[0]), int(shape[1])
    if not allow_empty and 0 in (rows, cols):
        raise ValueError(f"{name} must not be empty, got shape {(rows, cols)}")
    return rows, cols


def eps_of(array: Any) -> float:
    return float(np.finfo(array.dtype).eps)


def centred_bands(a: Any, mean: Any, entries: int = 2**17) -> Iterator[tuple[slice, Array]]:
    """Yield fresh copies of successive rows of `a - mean`, each small enough to stay in cache."""
    height = max(16, entries // a.shape[1])
    for top in range(0, a.shape[0], height):
        rows = slice(top, top + height)
        yield rows, np.asarray(a[rows] - mean)


def bad_entry(message: str, row: int, col: int) -> ValueError:
    """An error that carries its `position`."""
    error = ValueError(message)
    vars(error)["position"] = (int(row), int(col))
    return error


def non_finite_error(value: Any, row: int, col: int, name: str = "A") -> ValueError:
    what = "NaN" if np.isnan(value) else "Inf"
    return bad_entry(f"{name} contains {what}, first at ({row}, {col})", row, col)


def first_non_finite(a: Array) -> tuple[int, int] | None:
    step = max(1, 2**20 // max(1, a.shape[1]))
    for top in range(0, a.shape[0], step):
        finite = np.isfinite(a[top : top + step])
        if not finite.all():
            i, j = divmod(int(np.argmin(finite)), a.shape[1])
            return top + i, j
    return None


def _first_stored_non_finite(matrix: Any) -> tuple[Any, int, int] | None:
    values, offsets = matrix.data, matrix.indptr
    bad = np.flatnonzero(~np.isfinite(values[: offsets[-1]]))
    if not bad.size:
        return None
    major, minor = np.searchsorted(offsets, bad, side="right") - 1, matrix.indices[bad]
    rows, cols = (minor, major) if matrix.format == "csc" else (major, minor)
    first = np.lexsort((cols, rows))[0]
    return values[bad[first]], int(rows[first]), int(cols[first])


def require_finite(a: Any, name: str = "A", origin: Origin = (0, 0)) -> None:
    """`a` is an array, or a CSR or CSC matrix."""
    if isinstance(a, np.ndarray):
        at = first_non_finite(a)
        found = None if at is None else (a[at], *at)
    else:
        found = _first_stored_non_finite(a)
    if found is not None:
        raise non_finite_error(found[0], origin[0] + found[1], origin[1] + found[2], name) from None


@contextmanager
def locating_non_finite(a: Any, name: str = "A", origin: Origin = (0, 0)) -> Iterator[None]:
    """Add the position when the core, which notices on its way, reports a NaN or Inf in `a`."""
    try:
        yield
    except _core.NonFiniteInput:
        require_finite(a, name, origin)
        if not isinstance(a, np.ndarray):
            raise ValueError(f"the duplicate entries of {name} overflow when summed") from None
        raise ValueError(f"a result computed from {name} overflows: scale {name} down") from None
