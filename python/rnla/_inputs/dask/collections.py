"""From a Dask array to the nodes of its chunks, and back.

Where Dask plans queries on arrays, they have no `to_delayed`, `from_delayed` or `__array__`.
"""

from collections.abc import Sequence
from typing import Any
from uuid import uuid4

import numpy as np

from ..._optional import require
from ..._types import Array, DType

dask = require("dask", "dask")
da = require("dask.array", "dask")


class _Convertible(da.Array):  # type: ignore[name-defined]
    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self.compute(), dtype)


def convertible(array: Any) -> Any:
    """One that `np.asarray` computes, and does not take apart into lazy entries."""
    return array if hasattr(type(array), "__array__") else _Convertible(array.expr)


def to_nodes(array: Any) -> Any:
    """A row of nodes for each row of chunks."""
    if hasattr(array, "to_delayed"):
        return array.to_delayed()
    array, name = array.optimize(), f"rnla_chunks-{uuid4().hex}"
    graph = dask.highlevelgraph.HighLevelGraph.from_collections(name, dict(array.__dask_graph__()))
    node = require("dask.delayed", "dask").Delayed
    return [[node(key, graph, layer=name) for key in row] for row in array.__dask_keys__()]


def from_nodes(
    nodes: Sequence[Any], heights: Sequence[int], trailing: tuple[int, ...], dtype: DType
) -> Any:
    """The array whose chunks these are, one under another."""
    meta = np.empty((0,) * (1 + len(trailing)), dtype)
    core = da.core
    array = core.concatenate(
        [
            core.from_delayed(node, (height, *trailing), meta=meta)
            for node, height in zip(nodes, heights, strict=True)
        ]
    )
    if isinstance(array, da.Array):
        return array
    # Rebuild it as the other class, in the way that `persist` would.
    rebuild, _ = da.empty(1).__dask_postpersist__()
    keys = list(dask.core.flatten(array.__dask_keys__()))
    return convertible(rebuild(dict(array.__dask_graph__()), meta, array.chunks, keys, "rnla"))
