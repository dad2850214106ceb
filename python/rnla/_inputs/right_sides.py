"""The b of a least squares problem."""

import sys
from typing import Any

from .._gaps import require_finite
from .._types import Array
from .containers import checked, readable
from .kinds import Kind, comes_from, has, kind_of, native, way_to_dense
from .labels import check_row_order


def _as_table(b: Any) -> Any:
    """A lone column of a table is checked as a table, since NumPy would not see its nulls."""
    if has(b, "to_frame") and len(b.shape) == 1:
        return b.to_frame()
    if comes_from(b, "pyarrow") and has(b, "null_count"):
        return sys.modules["pyarrow"].table({"b": b})
    return b


def as_right_sides(b: Any, rows: int, A: Any) -> tuple[Array, bool]:
    """As finite columns, and whether it was a vector."""
    table = _as_table(native(b))
    if (kind := kind_of(table)) is not Kind.DENSE:
        raise TypeError(
            f"b must be a dense array in memory, not {kind.value}: "
            f"pass {way_to_dense(table if native(b) is b else b, 'b')}"
        )
    found = checked(table, "b")
    shape = tuple(found.shape)
    is_vector = table is not native(b) or len(shape) == 1
    if len(shape) not in (1, 2) or shape[0] != rows:
        raise ValueError(
            f"b must have shape ({rows},) or ({rows}, p), as A has {rows} rows, "
            f"got shape {shape[:1] if is_vector else shape}"
        )
    columns = readable(checked(found[:, None], "b") if len(shape) == 1 else found, "b")
    require_finite(columns, "b")
    check_row_order(A, b, "b")
    return columns, is_vector
