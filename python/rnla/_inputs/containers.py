"""From any container in memory to an array that the core can read.

Every function and estimator checks here for what a conversion would hide: missing entries, however
they are marked, and columns that are not numbers. NaN and Inf are the core's to find.
"""

import sys
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._arrays import BFLOAT16, checked_shape, is_read_in_place, mask_of, widened, working_dtype
from .._gaps import NO_GAPS, Gaps, bad_entry, require_finite
from .._types import Array, DType, Origin
from .._warnings import warn
from . import tables
from .kinds import Kind, has, is_array_like, is_dask_frame, kind_of, native, refusal, way_to_dense
from .stores.netcdf import encoding_of


def _check_columns(
    A: Any, columns: Iterable[tables.Column], name: str, origin: Origin, keeps_gaps: bool
) -> None:
    missing = []
    for column in columns:
        j = origin[1] + column.position
        where = f"column {j}" if column.label is None else f"column {column.label!r}"
        if column.holds:
            raise TypeError(
                f"{name} must hold numbers, got {column.holds} in {where}: convert it or drop it"
            )
        if column.first_missing is not None:
            missing.append((origin[0] + column.first_missing, j, where))
    if missing and not keeps_gaps:
        i, j, where = min(missing)
        require_finite(readable(A[: i - origin[0]], name, allow_empty=True), name, origin)
        problem = f"contains NaN or a missing value, first at ({i}, {j}): fill {where} first"
        raise bad_entry(name, problem, i, j)


def _check_mask(A: Any, name: str, origin: Origin) -> None:
    mask = np.asarray(getattr(A, "mask", False))
    if mask.dtype == bool and mask.ndim == 2 and mask.any():
        i, j = map(int, np.add(origin, np.unravel_index(mask.argmax(), mask.shape)))
        raise bad_entry(name, f"has masked entries, the first at ({i}, {j}): fill them first", i, j)


def from_tensor(tensor: Any, name: str, keeps_type: bool = False) -> Array:
    """Only with `keeps_type` does bfloat16 stay as it is."""
    if not str(tensor.layout).endswith("strided"):
        raise TypeError(
            f"{name} is a sparse tensor: pass {name}.to_dense() if a dense copy fits in memory"
        )
    tensor = tensor.detach().resolve_conj().resolve_neg()
    kind = str(tensor.dtype).removeprefix("torch.")
    if kind == "bfloat16" and keeps_type:
        return np.asarray(tensor.view(sys.modules["torch"].int16)).view(BFLOAT16)
    numpy_lacks_it = tensor.is_floating_point() and tensor.element_size() < 4 and kind != "float16"
    return np.asarray(tensor.float() if numpy_lacks_it else tensor)


def is_sequence(A: Any) -> bool:
    """Whether NumPy would take it for a list of parts."""
    return isinstance(A, Sequence) and not isinstance(A, str | bytes | memoryview)


def _holds_masks(A: Any) -> bool:
    if is_sequence(A) and len(A) and (isinstance(A[0], np.ndarray) or is_sequence(A[0])):
        return any(map(_holds_masks, A))
    return isinstance(A, np.ma.MaskedArray)


def _with_masks(A: Any) -> Any:
    """NumPy's own stacking would drop them."""
    if isinstance(A, Sequence) and any(map(_holds_masks, A)):
        return np.ma.stack([_with_masks(part) for part in A])
    return A


def _without_tensors(A: Any, name: str) -> Any:
    if is_sequence(A):
        return [_without_tensors(part, f"{name}[{i}]") for i, part in enumerate(A)]
    return from_tensor(A, name) if has(A, "resolve_conj") else A


def _stacked(A: Any, name: str) -> Array:
    try:
        return np.asanyarray(_with_masks(A))
    except (RuntimeError, TypeError):  # searching every list for tensors would slow them all
        if not is_sequence(A):
            raise
    return np.asanyarray(_with_masks(_without_tensors(A, name)))


def _as_array(A: Any, name: str, keeps_type: bool) -> Array:
    rows = isinstance(A, Sequence)
    if hasattr(type(A), "resolve_conj"):
        A = from_tensor(A, name, keeps_type)
    elif has(A, "X") and has(A, "obs"):
        raise TypeError(f"{name} is an AnnData object: pass its matrix, {name}.X")
    elif has(A, "collect") and not has(A, "__array__"):
        raise TypeError(f"{name} is a lazy frame: pass {name}.collect() if that fits in memory")
    elif (encoding := encoding_of(A)) is not None:
        A = encoding.decoded(np.asarray(A))
    try:
        a = _stacked(A, name)
    except ValueError as error:
        raise ValueError(f"{name} must be 2-D with rows of equal length: {error}") from error
    # One word in a list turns all its numbers into text, which would hide where the word is.
    return np.array(A, object) if rows and a.dtype.kind in "SUm" else a


def checked(
    A: Any,
    name: str = "A",
    origin: Origin = (0, 0),
    *,
    keeps_gaps: bool = False,
    keeps_type: bool = False,
) -> Any:
    """Refuse missing entries and columns that are not numbers. Return a table, or else an array.

    With `keeps_type` that may be one for `as_stored` alone.
    """
    if type(A) is np.ndarray and A.dtype.kind in "fc":  # it can hide nothing
        return A
    A = tables.plain(native(A))
    if is_dask_frame(A):
        A = A.compute()
    if (columns := tables.of_table(A)) is not None:
        _check_columns(A, columns, name, origin, keeps_gaps)
        return A
    a = _as_array(A, name, keeps_type)
    if a.ndim == 2:
        _check_columns(a, tables.of_array(np.asarray(a)), name, origin, keeps_gaps)
        if not keeps_gaps:
            _check_mask(a, name, origin)
    return a


def _numbers_from_objects(objects: Array, name: str) -> Array:
    kinds = set(map(type, objects.flat))
    is_complex = any(issubclass(kind, complex | np.complexfloating) for kind in kinds)
    if any(kind.__name__ == "NAType" for kind in kinds):  # from a nullable column of pandas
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


def _with_one_mark(a: Array, origins: Iterable[tuple[Any, DType]], gaps: Gaps) -> Array:
    """Columns that were widened from these types hold the mark as those had rounded it."""
    given, mark = a, gaps.in_type(a.dtype).mark
    for columns, dtype in origins:
        if (held := gaps.in_type(dtype).mark) not in (None, mark):
            a = a.copy(order="K") if a is given else a
            part = a[:, columns]
            part[part == held] = mark
    return a


def as_stored(container: Any, name: str, allow_empty: bool = False, gaps: Gaps = NO_GAPS) -> Array:
    """What `checked` gave as an array for the core, in its own type and with its mask if it can."""
    a, mask = np.asarray(container), mask_of(container)
    if a.dtype == object and a.ndim == 0:
        raise TypeError(f"{name} must be a 2-D array of numbers, got {type(a.item()).__name__}")
    if a.dtype == object:
        a = _numbers_from_objects(a, name)
    dtype = working_dtype(a.dtype, name)
    checked_shape(a.shape, name, allow_empty)
    stored = a.dtype
    if not (is_read_in_place(stored) and _is_readable_in_place(a)):
        a = np.array(a, stored if is_read_in_place(stored) else dtype, order="K")
    if gaps.mark is not None:
        a = _with_one_mark(a, tables.narrow_floats(container) or [(slice(None), stored)], gaps)
    return np.ma.MaskedArray(a, mask) if mask is not None and mask.any() else a


def readable(container: Any, name: str, allow_empty: bool = False) -> Array:
    """The same in the working type."""
    return widened(as_stored(container, name, allow_empty))


def as_dense(A: Any, function: str | None, name: str = "A", allow_empty: bool = False) -> Array:
    """A 2-D array that the core can read: `A` itself where possible.

    `function` is the one that refuses other kinds, or None where no function would take them.
    """
    if (kind := kind_of(A)) is not Kind.DENSE:
        _warn_or_refuse(A, kind, function, name)
    return readable(checked(A, name), name, allow_empty)


def made_dense(A: Any, function: str) -> Any:
    """Of a lazy or sparse stand-in for an array, with a warning. Its gaps are kept."""
    _warn_or_refuse(A, kind_of(A), function, "A")
    return as_stored(checked(A, keeps_gaps=True), "A")


def as_finite(A: Any, name: str, allow_empty: bool = False) -> Array:
    """The same for a side argument, which the core does not search for NaN and Inf."""
    array = as_dense(A, None, name, allow_empty)
    require_finite(array, name)
    return array


def _warn_or_refuse(A: Any, kind: Kind, function: str | None, name: str) -> None:
    if is_array_like(A):
        warn(
            UserWarning(
                f"{function or 'this'} needs a dense array in memory, and is making one of the "
                f"whole of {name}: pass {way_to_dense(A, name)} if you mean that, or use "
                "svd_truncated or svdsketch, which need none"
            )
        )
    elif function:
        raise refusal(function, A)
    else:
        way = way_to_dense(A, name)
        raise TypeError(f"{name} must be a dense array, not {kind.value}: convert it, as by {way}")
