"""Dask collections whose sizes only a pass can tell: frames, and the arrays made of them."""

from functools import partial
from typing import Any

import numpy as np

from .._warnings import warn
from . import dask_tasks as tasks
from . import tables
from .dask_cluster import current_client, require_rnla
from .dask_grid import dask, task


def _in_a_fixed_order(collection: Any, pieces: list[Any]) -> Any:
    """A shuffle gives its rows in another order each time, so its result has to be kept."""
    keys = pieces[0].__dask_graph__() if pieces else ()
    if not any("barrier" in dask.utils.key_split(key) for key in keys):
        return collection
    if current_client() is None:
        warn(
            UserWarning(
                "A comes from a shuffle, which would order its rows differently in each pass, so "
                "the whole of A is being loaded: pass A.persist() if you mean that, or store it"
            )
        )
    return collection.persist()


def with_known_sizes(array: Any) -> Any:
    if not np.isnan(array.shape).any():
        return array
    return _in_a_fixed_order(array, [array]).copy().compute_chunk_sizes()


class Partitions:
    """A Dask frame as an array."""

    def __init__(self, frame: Any) -> None:
        if (client := current_client()) is not None:
            require_rnla(client)
        frame = _in_a_fixed_order(frame, frame.to_delayed())
        ordered = partial(tasks.in_order, frame.columns)
        self._partitions = frame.map_partitions(
            ordered, meta=frame._meta, enforce_metadata=False
        ).to_delayed()
        heights, dtypes = zip(
            *dask.compute(*(task(tasks.outline, own) for own in self._partitions)), strict=True
        )
        self.chunks = (heights, (len(frame.columns),))
        self.shape = tuple(map(sum, self.chunks))
        found = [dtype for dtype, height in zip(dtypes, heights, strict=True) if height]
        self.dtype, self._meta = np.result_type(*found or [tables.common_dtype(frame)]), None

    def to_delayed(self) -> list[list[Any]]:
        return [[partition] for partition in self._partitions]
