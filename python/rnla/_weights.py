"""The arguments with a number for each row or column: divisors and weights."""

import numbers
from typing import Any

import numpy as np

from ._gaps import require_finite
from ._inputs import Input, Kind, checked, kind_of
from ._inputs.blocks import Block, as_block, cast
from ._inputs.kinds import has, is_sparse
from ._inputs.labels import Labels, check_row_order, column_labels, matching_order, with_labels
from ._inputs.sparse import with_valid_indices
from ._types import Array, DType


def _missing(vector: Any) -> Any:
    """Where a mask, or a null that NumPy would not see, marks an entry."""
    if hasattr(type(vector), "is_null"):
        return np.asarray(vector.is_null())
    return np.ma.getmask(vector) if np.ma.isMA(vector) else False


def real_vector(name: str, value: Any, count: int, wanted: str, takes_bools: bool) -> Array:
    """With NaN for what is missing."""
    try:
        given = np.asarray(checked(value, name) if has(value, "detach") else value)
        if (
            given.dtype == object
            and given.ndim
            and all(isinstance(x, numbers.Real | np.bool_) or _is_null(x) for x in given.flat)
        ):
            given = np.where(np.vectorize(_is_null, "?")(given), np.nan, given).astype(np.float64)
    except (ValueError, OverflowError):
        raise ValueError(wanted) from None
    is_real = np.can_cast(given.dtype, np.longdouble) and (takes_bools or given.dtype.kind != "b")
    if not is_real or not given.ndim:
        shown = f"entries of dtype {given.dtype}" if given.ndim else f"{name}={value!r}"
        raise TypeError(f"{wanted}, got {shown}")
    if given.shape != (count,):
        raise ValueError(f"{wanted}, got shape {given.shape}")
    return np.where(_missing(value), np.nan, given)


def _is_null(entry: Any) -> bool:
    return type(entry).__name__ in ("NoneType", "NAType")


def _order_of_columns(labels: Labels | None, A: Any, count: int, name: str) -> Any:
    order = matching_order(labels, labels and column_labels(A, count), f"{name} and A")
    return slice(None) if order is None else order


def as_scale(value: Any, count: int, dtype: DType, A: Any = None) -> Array | None:
    """None for False, an empty array for True (measure them), or else `count` divisors.

    Where both they and `A` have labels, they come in the order of its columns.
    """
    real = np.finfo(dtype).dtype
    if isinstance(value, bool | np.bool_):
        return np.empty(0, real) if value else None
    wanted = f"scale must be True, False or {count} positive finite divisors, one for each column"
    value, labels = with_labels(value, count)
    given = real_vector("scale", value, count, wanted, takes_bools=False)
    with np.errstate(all="ignore"):
        divisors: Array = given.astype(real)
        usable = (divisors > 0) & np.isfinite(divisors) & np.isfinite(1 / divisors)
    if not usable.all():
        j = int(usable.argmin())
        problem = f"got {divisors[j]} for column {j if labels is None else labels[j]!r}"
        if given[j] == 0:
            problem += ". If that column is constant, drop it or give it the divisor 1"
        if given[j] in (0, np.inf):
            problem += (
                ". To weigh the columns, or leave one out, use column_weights, which may be 0"
            )
        raise ValueError(f"{wanted}, within the range of {real}: {problem}")
    return np.asarray(divisors[_order_of_columns(labels, A, count, "scale")])


def as_weight_vector(
    name: str, value: Any, count: int, A: Any, axis: int = 0, may_be_zero: bool = False
) -> Array | None:
    """A weight for each row of `A`, or for each column in their order. It is a copy."""
    if value is None:
        return None
    line = ("row", "column")[axis]
    wanted = f"{name} must be {count} finite weights that are not negative, one for each {line}"
    value, labels = with_labels(value, count) if axis else (value, None)
    with np.errstate(over="ignore"):
        weights = real_vector(name, value, count, wanted, takes_bools=True).astype(np.float64)
        total = weights.sum()
    if not (usable := np.isfinite(weights) & (weights >= 0)).all():
        i = int(usable.argmin())
        kind = "negative" if weights[i] < 0 else "non-finite"
        where = f"{line} {i if labels is None else labels[i]!r}"
        raise ValueError(f"{wanted}, got the {kind} weight {weights[i]} for {where}")
    if total == 0 and count and not may_be_zero:
        raise ValueError(f"{name} must have a positive weight, but all are zero")
    if not np.isfinite(total):
        raise ValueError(f"the sum of {name} overflows: scale the weights down")
    if not axis:
        check_row_order(A, value, name)
    return np.asarray(weights[_order_of_columns(labels, A, count, name)])


def as_definite_matrix(name: str, value: Any, count: int, A: Any, axis: int, shapes: str) -> Block:
    """The core finds out whether it is Hermitian, and definite beyond its diagonal."""
    matrix = cast(as_block(value, name))
    if matrix.shape != (count, count):
        raise ValueError(f"{name} must have {shapes}, got shape {matrix.shape}")
    diagonal = (with_valid_indices(matrix, name) if is_sparse(matrix) else matrix).diagonal()
    require_finite(matrix, name)
    if not (diagonal.real > 0).all():
        i = int((diagonal.real > 0).argmin())
        raise ValueError(
            f"{name} is not positive definite: entry {i} of its diagonal is {diagonal[i]}"
            + ". Only a vector of weights may have zeros" * name.endswith("weights")
        )
    if not axis:
        check_row_order(A, value, name)
        return matrix
    order = _order_of_columns(column_labels(value, count), A, count, name)
    return matrix if isinstance(order, slice) else matrix[order][:, order]


def _as_weights(name: str, value: Any, count: int, A: Any, axis: int) -> Any:
    if value is None:
        return None
    if kind_of(value) is Kind.OPERATOR:
        raise TypeError(
            f"{name} must be a vector, or a dense or sparse matrix, not a LinearOperator"
        )
    shape = tuple(getattr(value, "shape", ()))
    if isinstance(value, list | tuple) and value and np.ndim(value[0]):
        shape = (len(value), count)
    # A table of one row holds a weight for each column.
    if len(shape) == 2 and not (axis and shape[0] == 1 and column_labels(value, count)):
        return as_definite_matrix(
            name, value, count, A, axis, f"shape {(count,)} or {(count, count)}"
        )
    return as_weight_vector(name, value, count, A, axis)


def with_weights(
    given: Input, A: Any, rows: Any, columns: Any, center: bool = False, scale: Array | None = None
) -> Input:
    """`given` was made of `A`, and `scale` is from `as_scale`."""
    if rows is None and columns is None:
        return given
    rows = _as_weights("row_weights", rows, given.shape[0], A, 0)
    columns = _as_weights("column_weights", columns, given.shape[1], A, 1)
    if rows is not None and rows.ndim == 2:
        if columns is not None and columns.ndim == 2:
            raise ValueError("only one of row_weights and column_weights may be a matrix")
        if center or (scale is not None and not scale.size):
            raise ValueError(
                "a matrix of row_weights does not go with center=True or scale=True. If the rows "
                "are the points of a mesh, pass A.T, with the matrix as column_weights"
            )
    return given.weighted(rows, columns)


def require_enough_weights(given: Input, k: int) -> None:
    """Lines of no weight have no room for further orthonormal vectors."""
    for name, own in zip(("row", "column"), given.weights, strict=True):
        if own is not None and own.ndim == 1 and (count := np.count_nonzero(own)) < k:
            raise ValueError(
                f"k must be at most the number of positive {name}_weights, {count}, got k={k}"
            )
