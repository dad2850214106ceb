"""Types and shapes of plain arrays."""

from typing import Any

import numpy as np

from ._types import Array, DType

# NumPy has no such type, so this one marks the entries of a tensor that has.
BFLOAT16 = np.dtype([("bfloat16", np.uint16)])


def working_dtype(dtype: Any, name: str = "A") -> DType:
    """The type in which entries of `dtype` are computed."""
    given: DType = np.dtype(dtype)
    if given.kind in "biu":
        return np.dtype(np.float64)
    if given == BFLOAT16:
        return np.dtype(np.float32)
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


def is_bfloat16(dtype: DType) -> bool:
    """Ours, or that of ml_dtypes."""
    return (
        dtype.itemsize == 2
        and dtype.kind in "fV"
        and (dtype == BFLOAT16 or dtype.name == "bfloat16")
    )


def is_read_in_place(dtype: DType) -> bool:
    """Whether the core reads entries of this type as they are stored."""
    small_integer = dtype.kind in "biu" and dtype.itemsize <= 4
    return dtype.isnative and (dtype.char in "efdFD" or small_integer or is_bfloat16(dtype))


def widened(a: Array, dtype: DType | None = None) -> Array:
    """In its working type or in this one, with NaN for what is masked. It may be `a` itself."""
    values = np.asarray(a)
    if values.dtype == BFLOAT16:
        values = (values.view(np.uint16).astype(np.uint32) << 16).view(np.float32)
    values = values.astype(dtype or working_dtype(values.dtype), copy=False)
    return np.where(mask, np.nan, values) if (mask := mask_of(a)) is not None else values


def mask_of(a: Any) -> Array | None:
    """None unless it is a masked array, and has a mask for each entry."""
    has_mask = isinstance(a, np.ma.MaskedArray) and a.mask.ndim and a.mask.dtype == bool
    return np.asarray(a.mask) if has_mask else None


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
