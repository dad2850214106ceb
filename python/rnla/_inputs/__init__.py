"""Recognises and checks each kind of input, and turns it into one of the core's operators."""

from collections.abc import Callable
from typing import Any

from .base import Input
from .containers import as_dense, checked
from .dense import DenseInput
from .kinds import Kind, kind_of, refusal
from .linear_operator import OperatorInput
from .sparse import SparseInput
from .store import StoreInput

__all__ = ["DenseInput", "Input", "Kind", "as_dense", "as_input", "checked", "kind_of", "refusal"]


def as_input(A: Any) -> Input:
    """Check the shape and type of `A`, without yet reading its entries."""
    kind = kind_of(A)
    if kind is Kind.DASK:
        from .dask_array import DaskInput

        return DaskInput(A)
    classes: dict[Kind, Callable[[Any], Input]] = {
        Kind.SPARSE: SparseInput,
        Kind.OPERATOR: OperatorInput,
        Kind.STORE: StoreInput,
    }
    return classes.get(kind, DenseInput)(A)
