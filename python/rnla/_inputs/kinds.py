"""Which kind of input an object is."""

import sys
from enum import Enum
from typing import Any

import numpy as np


class Kind(Enum):
    """The kinds of input, each as a message names it."""

    DENSE = "a dense array"
    SPARSE = "a sparse matrix"
    OPERATOR = "a LinearOperator"
    STORE = "an out-of-core store"
    DASK = "a Dask array"


_WAYS_TO_DENSE = {
    Kind.SPARSE: "{0}.toarray()",
    Kind.OPERATOR: "{0} @ np.eye({0}.shape[1])",
    Kind.STORE: "{0}[:]",
    Kind.DASK: "{0}.compute()",
}


def has(A: Any, name: str) -> bool:
    """As `hasattr`, except that a data frame's columns do not count."""
    return hasattr(type(A), name) or name in getattr(A, "__dict__", ())


def way_to_dense(kind: Kind, name: str = "A") -> str:
    return _WAYS_TO_DENSE[kind].format(name)


def kind_of(A: Any) -> Kind:
    """Classify without importing anything: a library's objects come with the library loaded."""
    if isinstance(A, np.ndarray):
        return Kind.DENSE
    if "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(A):
        return Kind.SPARSE
    if isinstance(A, getattr(sys.modules.get("dask.array"), "Array", ())):
        return Kind.DASK
    if has(A, "shape") and (has(A, "matvec") or has(A, "matmat")):
        return Kind.OPERATOR
    sliceable = has(A, "shape") and has(A, "dtype") and has(A, "__getitem__")
    # xarray always has chunks.
    on_disk = (has(A, "chunks") or has(A, "chunking")) and not has(A, "coords")
    return Kind.STORE if sliceable and (on_disk or not has(A, "__array__")) else Kind.DENSE


def refusal(function: str, kind: Kind) -> TypeError:
    return TypeError(
        f"{function} does not take {kind.value}: use svd_truncated or svdsketch, which do, "
        f"or pass {way_to_dense(kind)} if a dense copy fits in memory"
    )
