"""The columns of pandas, polars and Arrow tables, which NumPy's conversion would not question."""

import datetime
import numbers
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._types import Array, DType
from .kinds import comes_from, has, is_pandas_frame

_ARROW_NUMBERS = (
    "int",
    "uint",
    "float",
    "double",
    "halffloat",
    "bool",
    "decimal",
    "null",
    "extension<arrow.bool8",
)
_POLARS_TEXT = ("String", "Binary", "Categorical", "Enum")
_NOT_NUMBERS: dict[str, tuple[type, ...]] = {
    "text": (str, bytes),
    "dates": (datetime.date, datetime.time, np.datetime64),
    "durations": (datetime.timedelta, np.timedelta64),
}
_POLARS_WIDE = ("Int128", "UInt128")  # which NumPy lacks
_NARROW = {"float16": "f2", "halffloat": "f2", "float32": "f4", "float": "f4"}
_UNNAMED_INDEX = re.compile(r"__index_level_\d+__")
_MARKS_OF_MISSING = ("NoneType", "NAType", "MaskedConstant")


class Column(NamedTuple):
    """What is amiss in one column."""

    position: int
    label: Any  # None if it has no name
    holds: str | None  # other than numbers
    first_missing: int | None


def _first(flags: Any) -> int | None:
    flags = np.asarray(flags)
    return int(flags.argmax()) if flags.any() else None


def _is_a_number(kind: type) -> bool:
    return not issubclass(kind, np.timedelta64) and issubclass(kind, numbers.Number | np.bool_)


def _among_objects(objects: Array) -> str | None:
    for kind, example in {type(entry): entry for entry in objects}.items():
        for what, classes in _NOT_NUMBERS.items():
            if issubclass(kind, classes):
                return what
        if not (kind.__name__ in _MARKS_OF_MISSING or hasattr(kind, "__complex__")):
            try:
                float(example)
            except OverflowError:
                pass  # a number all the same, which the conversion reports
            except (TypeError, ValueError) as error:
                return f"other objects ({error})"
    return None


def _other_than_numbers(values: Array) -> str | None:
    if values.dtype == object:
        return _among_objects(values)
    what = {"M": "dates", "m": "durations", **dict.fromkeys("SUT", "text")}.get(values.dtype.kind)
    return what and f"{what} of dtype {values.dtype}"


def of_array(a: Array) -> Iterator[Column]:
    if a.dtype.kind in "biufcV":
        return
    if a.dtype == object and all(map(_is_a_number, set(map(type, a.flat)))):
        return
    for j, values in enumerate(a.T):
        missing = None
        if a.dtype == object and any(
            k.__name__ in _MARKS_OF_MISSING for k in set(map(type, values))
        ):
            missing = _first([type(entry).__name__ in _MARKS_OF_MISSING for entry in values])
        yield Column(j, None, _other_than_numbers(values), missing)


def _of_pandas(frame: Any) -> Iterator[Column]:
    for j, (label, dtype) in enumerate(frame.dtypes.items()):
        if dtype.kind in "biufc":  # a missing value among these survives the conversion
            continue
        column = frame.iloc[:, j]
        if dtype.kind in "Mm":
            holds: str | None = f"{'dates' if dtype.kind == 'M' else 'durations'} of dtype {dtype}"
        else:
            holds = _other_than_numbers(np.asarray(column.dropna()))
        yield Column(j, label, holds, _first(column.isna()))


def _leaves(dtype: Any) -> list[Any]:
    """The types of the entries in a column of polars, however they are nested."""
    if hasattr(dtype, "fields"):
        return [leaf for field in dtype.fields for leaf in _leaves(field.dtype)]
    return _leaves(dtype.inner) if hasattr(dtype, "inner") else [dtype]


def _of_polars(frame: Any) -> Iterator[Column]:
    for j, column in enumerate(frame.get_columns()):
        nested = frame.width > 1 and column.dtype.is_nested()
        holds = f"entries of dtype {column.dtype}" if nested else None
        for dtype in _leaves(column.dtype):
            if dtype.is_temporal() or type(dtype).__name__ in _POLARS_TEXT:
                holds = f"{'dates or times' if dtype.is_temporal() else 'text'} of dtype {dtype}"
        missing = _first(column.is_null()) if column.null_count() else None
        yield Column(j, column.name, holds, missing)


def _of_arrow(table: Any) -> Iterator[Column]:
    for j, (label, column) in enumerate(zip(table.schema.names, table.columns, strict=True)):
        dtype = column.type.value_type if hasattr(column.type, "run_end_type") else column.type
        if not str(dtype).startswith(_ARROW_NUMBERS):
            yield Column(
                j, label, f"{'text' if 'string' in str(dtype) else 'entries'} of type {dtype}", None
            )
            continue
        yield Column(j, label, None, _first(column.is_null()) if column.null_count else None)


def common_dtype(frame: Any) -> DType:
    """What the columns of a pandas or Dask frame become together."""
    dtypes = {getattr(dtype, "subtype", dtype) for dtype in frame.dtypes}
    plain = {dtype for dtype in dtypes if isinstance(dtype, np.dtype) and dtype.kind in "iufc"}
    common: DType = np.result_type(*plain, *([] if plain and plain == dtypes else [np.float64]))
    return common


def _is_polars(A: Any) -> bool:
    return has(A, "get_columns") and has(A, "schema")


def _is_arrow(A: Any) -> bool:
    return has(A, "columns") and has(A, "num_rows") and has(A, "schema")


def narrow_floats(A: Any) -> list[tuple[int, DType]]:
    """The positions and types of a table's columns of 16- and 32-bit floats."""
    if not (is_pandas_frame(A) or _is_polars(A) or _is_arrow(A)):
        return []
    dtypes = A.schema.types if _is_arrow(A) else A.dtypes
    names = (str(getattr(own, "subtype", own)).lower().partition("[")[0] for own in dtypes)
    return [(j, np.dtype(_NARROW[name])) for j, name in enumerate(names) if name in _NARROW]


def _plain_arrow(table: Any) -> Any:
    names = table.schema.names
    index = (getattr(table.schema, "pandas_metadata", None) or {}).get("index_columns", ())
    kept = [j for j, own in enumerate(names) if not (own in index or _UNNAMED_INDEX.fullmatch(own))]
    table = table if len(kept) == len(names) else table.select(kept)
    # NumPy would not see a null among the codes, or among the values that they stand for.
    for j, field in enumerate(table.schema):
        if hasattr(field.type, "index_type"):
            table = table.set_column(j, field.name, table.column(j).cast(field.type.value_type))
    return table


def _plain_polars(frame: Any) -> Any:
    if index := list(filter(_UNNAMED_INDEX.fullmatch, frame.columns)):
        frame = frame.drop(index)
    wide = [name for name, dtype in frame.schema.items() if str(dtype) in _POLARS_WIDE]
    return frame.with_columns(frame[name].cast(float) for name in wide) if wide else frame


def plain(A: Any) -> Any:
    """A table without the index that pandas stored in it, and in types that NumPy has.

    Anything else, and a table that needs no change, is returned itself.
    """
    if has(A, "to_frame") and comes_from(A, "polars"):  # NumPy takes nested entries for rows
        if hasattr(A.dtype, "fields"):
            A = A.struct.unnest()
        elif hasattr(A.dtype, "inner") and any(own.holds for own in _of_polars(A.to_frame())):
            A = A.to_frame()
    return _plain_polars(A) if _is_polars(A) else _plain_arrow(A) if _is_arrow(A) else A


def of_table(A: Any) -> Iterator[Column] | None:
    """The columns that need checking, or None if `A` is not a table."""
    if is_pandas_frame(A):
        return _of_pandas(A)
    if _is_polars(A):
        return _of_polars(A)
    if _is_arrow(A):
        return _of_arrow(A)
    return None
