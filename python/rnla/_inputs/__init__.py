"""Turns each kind of input into one of the core's operators."""

from collections.abc import Callable
from typing import Any

from .._arrays import Kind, kind_of
from .base import Input
from .dense import DenseInput
from .linear_operator import OperatorInput
from .sparse import SparseInput
from .store import StoreInput

__all__ = ["DenseInput", "Input", "as_input"]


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
