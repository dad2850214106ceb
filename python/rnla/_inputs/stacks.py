"""Stacks of dense matrices, of shape (..., m, n)."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from .._types import Array
from . import tables
from .containers import as_dense, checked, is_sequence, readable
from .kinds import Kind, kind_of, native, way_to_dense


def position_in(shape: tuple[int, ...], member: int) -> tuple[int, ...]:
    """Of a member of the flattened stack."""
    return tuple(map(int, np.unravel_index(member, shape[:-2])))


@contextmanager
def placing_in_stack(shape: tuple[int, ...]) -> Iterator[None]:
    """Reword an error about an entry of the matrix that has all the members' rows."""
    try:
        yield
    except ValueError as error:
        if not hasattr(error, "position"):
            raise
        member, row = divmod(error.position[0], shape[-2])
        position, entry = position_in(shape, member), (row, error.position[1])
        what = str(error).partition(",")[0]
        raise ValueError(
            f"{what}, first at {position + entry}: "
            f"entry {entry} of the matrix at {position} in the stack"
        ) from None


def rows_of(stack: Array) -> Array:
    return stack.reshape(math.prod(stack.shape[:-1]), stack.shape[-1])


def _shape_of(part: Any, name: str) -> tuple[int, ...]:
    """Of nested sequences. A ValueError names the first two parts that differ."""
    if not is_sequence(part):
        return tuple(getattr(part, "shape", ()))
    shapes = [_shape_of(own, f"{name}[{i}]") for i, own in enumerate(part)]
    for i, shape in enumerate(shapes):
        if shape != shapes[0]:
            raise ValueError(
                f"A is a ragged stack: {name}[{i}] has shape {shape}, but {name}[0] has shape "
                f"{shapes[0]}. Its matrices must all have one shape"
            ) from None
    return (len(part), *(shapes[0] if shapes else ()))


def _has_axes(A: Any, count: int) -> bool:
    """Whether it has at least so many, going by its first parts."""
    if count and is_sequence(A):
        return _has_axes(A[0] if len(A) else None, count - 1)
    return len(getattr(tables.plain(A), "shape", ())) >= count


def _checked_if_regular(A: Any) -> Any:
    """`checked` would take a ragged stack for a faulty matrix."""
    try:
        return checked(A)
    except ValueError:
        if _has_axes(A, 3):
            _shape_of(A, "A")
        raise


def _refusal(A: Any, function: str, name: str) -> TypeError:
    return TypeError(
        f"{function} takes a stack only as dense arrays in memory, not {kind_of(A).value}: "
        f"pass {way_to_dense(A, name)} if that fits"
    )


def _with_plain_members(A: Any, function: str, name: str) -> Any:
    """NumPy's own stacking would load what is lazy, and hide what a table's columns hold."""
    if isinstance(A, np.ndarray):
        return A
    if is_sequence(A):
        if not _has_axes(A, 3):
            return A
        return [_with_plain_members(own, function, f"{name}[{i}]") for i, own in enumerate(A)]
    if kind_of(A) is not Kind.DENSE:
        raise _refusal(A, function, name)
    A = tables.plain(native(A))
    return A if tables.of_table(A) is None else as_dense(A, function, name)


def as_matrix_or_stack(A: Any, function: str) -> Array:
    """An array whose matrices the core can read: `A` itself where possible."""
    if kind_of(A) is not Kind.DENSE:
        if len(A.shape) > 2:
            raise _refusal(A, function, "A")
        return as_dense(A, function, allow_empty=True)
    if is_sequence(A):
        A = _with_plain_members(A, function, "A")
    a = _checked_if_regular(A)
    if len(a.shape) <= 2:
        return readable(a, "A", allow_empty=True)
    if (
        type(a) is np.ndarray
        and a.size
        and a.flags.aligned
        and not any(stride % a.itemsize for stride in a.strides)
    ):
        first = a[(0,) * (a.ndim - 2)]
        if a.dtype.kind in "fc" and readable(first, "A") is first:
            return a
    with placing_in_stack(a.shape):
        rows = readable(checked(rows_of(a)), "A", allow_empty=True)
    return np.ascontiguousarray(rows).reshape(a.shape)
