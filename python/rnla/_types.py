"""Names for the types that recur. The kinds of matrix are known by their methods, so that none of
their libraries has to be installed. Signatures hold these names as text, which `help` then shows.
"""

from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
DType: TypeAlias = np.dtype[Any]
Origin: TypeAlias = tuple[int, int]  # of a block, in the whole matrix
ProgressCallback: TypeAlias = Callable[[int, float], object]
Seed: TypeAlias = (
    int
    | np.integer[Any]
    | Sequence[int]
    | NDArray[np.integer[Any]]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | np.random.RandomState
)


class SparseMatrix(Protocol):
    """SciPy's. A sparse tensor and pydata's arrays are `ArrayLike` to a type checker."""

    @property
    def nnz(self) -> int: ...


class LinearOperator(Protocol):
    """SciPy's, or anything else that multiplies as it does."""

    @property
    def shape(self) -> Any: ...

    def matvec(self, x: Any, /) -> Any: ...


class Store(Protocol):
    """A matrix that is read by slices of rows, as from a file."""

    @property
    def shape(self) -> Any: ...

    @property
    def dtype(self) -> Any: ...

    def __getitem__(self, rows: Any, /) -> Any: ...


InMemory: TypeAlias = ArrayLike | SparseMatrix
Readable: TypeAlias = InMemory | Store  # Dask's collections are among these
Matrix: TypeAlias = Readable | LinearOperator
Solve: TypeAlias = Callable[[Array], ArrayLike] | LinearOperator
Kernel: TypeAlias = Callable[[Array, Array], InMemory]
