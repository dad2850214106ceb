"""Recognises and checks each kind of input, and turns it into one of the core's operators."""

from collections.abc import Callable
from typing import Any

from .._gaps import NO_GAPS, Gaps
from .base import Entries, Input, Job
from .containers import as_dense, as_finite, checked
from .kinds import LAZY, Kind, is_dask_array, is_dask_frame, kind_of, way_to_dense
from .lazy import LazyInput
from .linear_operator import OperatorInput
from .memory import DenseInput, SparseInput
from .stores.store import StoreInput
from .wrappers import unwrapped

__all__ = [
    "LAZY",
    "DenseInput",
    "Entries",
    "Input",
    "Job",
    "Kind",
    "OperatorInput",
    "LazyInput",
    "SparseInput",
    "as_dense",
    "as_finite",
    "as_input",
    "checked",
    "input_among",
    "kind_of",
]


def _dask_input(A: Any, gaps: Gaps, lazy_factor: bool, local: bool = False) -> Input:
    from .dask.array import DaskInput
    from .dask.frames import Partitions, settled
    from .dask.remote import RemoteDaskInput

    A = Partitions(A) if is_dask_frame(A) else settled(A, measure=not lazy_factor)
    wide = len(A.shape) == 2 and A.shape[0] < A.shape[1]
    return (
        DaskInput(A, gaps)
        if local or (wide and not lazy_factor)
        else RemoteDaskInput(A, gaps, lazy_factor)
    )


def as_input(A: Any, lazy_factor: bool = True, gaps: Gaps = NO_GAPS) -> Input:
    """Check the shape and type of `A`, without yet reading its entries.

    A Dask array's long factor is one too, if that is allowed. All other factors are NumPy's.
    """
    if isinstance(A, Input):
        return A
    kind = kind_of(A)
    if kind is Kind.DASK:
        return _dask_input(unwrapped(A, kind), gaps, lazy_factor and is_dask_array(A))
    classes: dict[Kind, Callable[[Any, Gaps], Input]] = {
        Kind.SPARSE: SparseInput,
        Kind.OPERATOR: OperatorInput,
        Kind.STORE: StoreInput,
    }
    return classes.get(kind, DenseInput)(unwrapped(A, kind, gaps=gaps), gaps)


def input_among(A: Any, function: str, *kinds: Kind) -> Input:
    """The same for a function that takes only dense input and these kinds. Nothing stays remote."""
    kind = kind_of(A)
    if kind is not Kind.DENSE and kind not in kinds:
        way = way_to_dense(A).removesuffix(".toarray()" if Kind.SPARSE in kinds else "")
        raise TypeError(f"{function} does not take {kind.value}: pass {way} if that fits in memory")
    return (
        _dask_input(unwrapped(A, kind), NO_GAPS, False, local=True)
        if kind is Kind.DASK
        else as_input(A)
    )
