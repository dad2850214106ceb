"""Dask frames, and the arrays made of them, whose sizes and order only a pass can tell."""

from functools import partial
from typing import Any

import numpy as np

from ..._warnings import warn
from .. import tables
from ..kinds import is_dask_frame
from . import tasks
from .cluster import current_client, require_rnla
from .collections import dask
from .grid import task


def _is_shuffled(collection: Any) -> bool:
    """Whether its rows are collected as they arrive: on disk, or from worker to worker."""
    names = {str(key[0] if isinstance(key, tuple) else key) for key in collection.__dask_graph__()}

    def count(*starts: str) -> int:
        return sum(name.startswith(starts) for name in names)

    # An array's rechunking has such a barrier too, but keeps the order.
    return bool(count("zpartd-")) or count("shuffle-barrier-") > count("rechunk-transfer-")


def _in_a_fixed_order(collection: Any) -> Any:
    """A shuffle gives its rows in another order each time, so its result has to be kept."""
    if not _is_shuffled(collection.optimize() if is_dask_frame(collection) else collection):
        return collection
    warn(
        UserWarning(
            "A comes from a shuffle or merge, which may order its rows differently each time, so "
            "the whole of A is being loaded, in an order that nothing else computed from the frame "
            "need share: pass A.persist() if you mean that. To match the rows with labels or with "
            "b, persist or store the frame first, and take them all from that"
        )
    )
    return collection.persist()


def settled(array: Any, measure: bool) -> Any:
    """With its rows in one order. If sizes are unknown, and not to be measured, it is left."""
    if not np.isnan(array.shape).any():
        return _in_a_fixed_order(array)
    if measure and hasattr(array, "compute_chunk_sizes"):
        return _in_a_fixed_order(array).copy().compute_chunk_sizes()
    return array


class Partitions:
    """A Dask frame as an array."""

    def __init__(self, frame: Any) -> None:
        if (client := current_client()) is not None:
            require_rnla(client)
        frame = _in_a_fixed_order(frame)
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
