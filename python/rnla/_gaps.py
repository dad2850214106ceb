"""Missing entries, and where the first one is that a call cannot take."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, ParamSpec, TypeVar

import numpy as np

from . import _core
from ._arrays import BFLOAT16, widened
from ._types import Array, DType, Origin

_P = ParamSpec("_P")
_T = TypeVar("_T")


@dataclass(frozen=True)
class Gaps:
    """An entry is missing if it is NaN, masked, null or equal to the mark."""

    filled: bool = False  # otherwise a missing entry is an error
    mark: float | None = None
    unstored: bool = False  # what a sparse matrix does not store is missing too, and not zero

    def in_type(self, dtype: DType) -> "Gaps":
        """With the mark as entries of this type hold it, if they can."""
        if self.mark is None or dtype.kind == "O":
            return self
        if dtype.kind in "biu":
            return self if self.mark.is_integer() else replace(self, mark=None)
        with np.errstate(over="ignore"):
            if dtype == BFLOAT16:  # to the nearest, and a tie to the even one
                bits = int(np.float32(self.mark).view(np.uint32))
                bits = (bits + 0x7FFF + (bits >> 16 & 1)) >> 16
                held = float(widened(np.array([bits], np.uint16).view(BFLOAT16))[0])
            else:
                held = float(widened(np.array(self.mark).astype(dtype)).real)
        return replace(self, mark=None if math.isinf(held) != math.isinf(self.mark) else held)

    def are_faults(self, values: Array) -> Array:
        """For each of these, whether it is infinite or is a gap that will not be filled."""
        marked = False if self.mark is None else values == np.array([self.mark])
        if self.filled:
            return np.asarray(np.isinf(values) & ~np.isnan(values) & np.logical_not(marked))
        return np.asarray(~np.isfinite(values) | marked)


NO_GAPS = Gaps()


def bad_entry(name: str, problem: str, row: int, col: int, is_gap: bool = True) -> ValueError:
    """An error that carries its `position`, and whether it is a gap that could be filled."""
    error = ValueError(f"{name} {problem}")
    vars(error).update(position=(int(row), int(col)), can_fill=is_gap and name in ("A", "X"))
    return error


def _first_in_array(a: Array, gaps: Gaps) -> tuple[Any, int, int] | None:
    step = max(1, 2**20 // max(1, a.shape[1]))
    for top in range(0, a.shape[0], step):
        band = widened(a[top : top + step])
        if (faults := gaps.are_faults(band)).any():
            i, j = divmod(int(faults.argmax()), a.shape[1])
            return band[i, j], top + i, j
    return None


def _first_stored(matrix: Any, gaps: Gaps) -> tuple[Any, int, int] | None:
    offsets = matrix.indptr
    values = widened(matrix.data[: offsets[-1]])
    bad = np.flatnonzero(gaps.are_faults(values))
    if not bad.size:
        return None
    major, minor = np.searchsorted(offsets, bad, side="right") - 1, matrix.indices[bad]
    rows, cols = (minor, major) if matrix.format == "csc" else (major, minor)
    first = np.lexsort((cols, rows))[0]
    return values[bad[first]], int(rows[first]), int(cols[first])


def require_finite(a: Any, name: str = "A", origin: Origin = (0, 0), gaps: Gaps = NO_GAPS) -> None:
    """`a` is an array, or a CSR or CSC matrix."""
    found = _first_in_array(a, gaps) if isinstance(a, np.ndarray) else _first_stored(a, gaps)
    if found is None:
        return
    value, i, j = found[0], origin[0] + found[1], origin[1] + found[2]
    is_marked = complex(value) == gaps.mark
    what = f"the missing value {gaps.mark:g}" if is_marked else "NaN" if np.isnan(value) else "Inf"
    raise bad_entry(name, f"contains {what}, first at ({i}, {j})", i, j, what != "Inf") from None


@contextmanager
def locating_non_finite(a: Any, name: str = "A", gaps: Gaps = NO_GAPS) -> Iterator[None]:
    """Add the position when the core, which notices on its way, reports a NaN or Inf in `a`."""
    try:
        yield
    except _core.NonFiniteInput:
        require_finite(a, name, gaps=gaps)
        if not isinstance(a, np.ndarray):
            raise ValueError(f"the duplicate entries of {name} overflow when summed") from None
        raise ValueError(f"a result computed from {name} overflows: scale {name} down") from None


def offering_to_fill(function: Callable[_P, _T]) -> Callable[_P, _T]:
    """For one whose caller can choose `missing`: its error for a gap says so."""

    @wraps(function)
    def advising(*arguments: _P.args, **options: _P.kwargs) -> _T:
        try:
            return function(*arguments, **options)
        except ValueError as error:
            if vars(error).pop("can_fill", False) and options.get("which") != "smallest":
                advice = (
                    'With missing="mean", each gap is read as the mean of its column. '
                    'svd_incomplete and PCA(missing="fit") fit the other entries alone'
                )
                error.args = (f"{str(error).rstrip('.')}. {advice}",)
            raise

    return advising
