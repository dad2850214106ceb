"""The labels of rows and columns, and what they say about the order of values given for each."""

import math
from collections import defaultdict, deque
from collections.abc import Hashable, Iterable
from typing import Any, TypeAlias

import numpy as np

from .._types import Array
from .._warnings import warn
from .kinds import has, is_dask_frame, is_pandas_frame, native, variable_of
from .tables import plain

# Plain values, so that a pickle of them needs no library.
Labels: TypeAlias = tuple[Hashable, ...]

_PLAIN = {str, int, bool, bytes, type(None)}


def _plain(label: Any) -> Hashable:
    if isinstance(label, np.number | np.bool_ | np.character):
        label = label.item()
    if isinstance(label, tuple):
        return tuple(map(_plain, label))
    if isinstance(label, float):
        return None if math.isnan(label) else float(label)  # NaN would not equal itself
    return label if type(label) in _PLAIN else str(label)


def _as_labels(names: Iterable[Any]) -> Labels:
    labels = tuple(names.tolist() if hasattr(names, "tolist") else names)
    return labels if set(map(type, labels)) <= _PLAIN else tuple(map(_plain, labels))


def _index(A: Any, axis: int) -> Any:
    """The pandas index along an axis of a frame, a series or an xarray array, or None."""
    if variable_of(A) is not None:
        return A.indexes.get(A.dims[axis]) if has(A, "indexes") and A.ndim else None
    return A.axes[axis] if has(A, "iloc") and not has(A, "to_delayed") else None


def _table_names(A: Any) -> Any:
    """Those of a table that is not of pandas, or None."""
    if is_dask_frame(A) or (has(A, "get_columns") and has(A, "schema")):
        return A.columns
    if has(A, "num_rows") and has(A, "schema"):
        return A.schema.names
    return None


def column_labels(A: Any, count: int) -> Labels | None:
    """Those along the last axis, if it has one for each of `count` columns. Nothing is read."""
    if isinstance(A, np.ndarray):
        return None
    A = plain(native(A))
    if (names := _table_names(A)) is None:
        names = _index(A, -1)
    return _as_labels(names) if names is not None and len(names) == count else None


def row_labels(A: Any) -> Labels | None:
    index = None if isinstance(A, np.ndarray) else _index(native(A), 0)
    return None if index is None else _as_labels(index)


def matching_order(given: Labels | None, wanted: Labels | None, pair: str) -> Array | None:
    """The positions in `given` of the `wanted` labels, or None where the position counts.

    `pair` names both sides, for a warning where the labels leave the order in doubt.
    """
    if given is None or wanted is None or given == wanted or set(given).isdisjoint(wanted):
        return None
    places: defaultdict[Hashable, deque[int]] = defaultdict(deque)
    for position, label in enumerate(given):
        places[label].append(position)
    order = []
    for label in wanted:
        if not places[label]:
            warn(
                UserWarning(
                    f"{pair} share only some of their column labels ({label!r} has no match), so "
                    "they are matched by position: give them the same labels, or pass an array"
                )
            )
            return None
        order.append(places[label].popleft())
    if len(places) < len(given):
        warn(
            UserWarning(
                f"{pair} have their columns in different orders, and some labels repeat. Those "
                "are matched in the order they come: make the labels unique, or pass an array"
            )
        )
    return np.array(order)


def with_labels(values: Any, count: int) -> tuple[Any, Labels | None]:
    """One value for each column, and their labels. A table of one row counts as that row."""
    values = native(values)
    if has(values, "to_delayed") and has(values, "index"):  # a Dask series computes its labels too
        values = values.compute()
    labels = column_labels(values, count)
    is_table = is_pandas_frame(values) or _table_names(values) is not None
    return (np.asarray(values)[0] if is_table and len(values) == 1 else values), labels


def check_row_order(A: Any, values: Any, name: str, owner: str = "A") -> None:
    """Warn if the values for each row have the labels of A's rows in another order."""
    if isinstance(A, np.ndarray) or isinstance(values, np.ndarray):
        return
    ours, theirs = _index(native(A), 0), _index(native(values), 0)
    if ours is None or theirs is None or ours.nlevels != theirs.nlevels or ours.equals(theirs):
        return
    if ours.isin(theirs).all() and theirs.isin(ours).all():
        warn(
            UserWarning(
                f"{owner} and {name} have the same row labels in different orders, and are matched "
                "by position: sort both by their labels to match by those, or pass "
                f"{name}.to_numpy()"
            )
        )
