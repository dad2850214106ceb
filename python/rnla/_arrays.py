"""Types, shapes and entries of plain arrays."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _core
from ._types import Array, DType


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


def eps_of(array: Any) -> float:
    return float(np.finfo(array.dtype).eps)


def centred_bands(a: Any, mean: Array, entries: int = 2**17) -> Iterator[tuple[slice, Array]]:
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
