from collections.abc import Callable
from enum import Enum
from typing import Any, TypeVar

from ._types import Array, DType, ProgressCallback

_T = TypeVar("_T")

version: str
compiler: str
has_openmp: bool
instruction_set: str
available_instruction_sets: list[str]

class NonFiniteInput(ValueError): ...

class Action(Enum):
    FORWARD = ...
    ADJOINT = ...
    GRAM = ...

class Compressed(Enum):
    ROWS = ...
    COLUMNS = ...

class LongVectors(Enum):
    LOCAL = ...
    REMOTE = ...

class Pivoting(Enum):
    GREEDY = ...
    RANDOM = ...

class Operator:
    @property
    def mean(self) -> Array | None: ...

def thread_count() -> int: ...
def team_size() -> int: ...
def set_team_size(threads: int) -> None: ...
def call_serially(function: Callable[[], _T]) -> _T: ...
def svd(a: Array, *, vectors: bool) -> dict[str, Any]: ...
def qr_pivoted(
    a: Array, *, k: int, rtol: float, pivoting: Pivoting, seed: int
) -> tuple[Array, Array, Array]: ...
def interp_decomp(a: Array, *, k: int, rtol: float, seed: int) -> tuple[Array, Array]: ...
def randproj_dct(a: Array, *, k: int, seed: int) -> Array: ...
def svd_rowext(
    a: Array, *, k: int, absolute: float, relative: float, compute_u: bool, seed: int
) -> tuple[dict[str, Any], float, float]: ...
def thin_qr(a: Array) -> tuple[Array, Array]: ...
def dense_product(a: Array, x: Array, *, action: Action, mean: Array | None = None) -> Array: ...
def dense_moments(a: Array, *, center: bool) -> tuple[float, Array | None]: ...
def dense_operator(a: Array, *, center: bool) -> Operator: ...
def sketched_dense_operator(
    a: Array, *, width: int, seed: int
) -> tuple[Operator, Array | None]: ...
def sparse_operator(
    *,
    values: Array,
    indices: Array,
    offsets: Array,
    minor: int,
    compressed: Compressed,
    center: bool,
) -> Operator: ...
def matrix_free_operator(
    multiply: Callable[[Action, Array], Array], *, rows: int, cols: int, dtype: DType, center: bool
) -> Operator: ...
def streamed_operator(
    multiply: Callable[[Action, Array], Array],
    *,
    rows: int,
    cols: int,
    dtype: DType,
    norm: float,
    long_vectors: LongVectors,
) -> Operator: ...
def svd_truncated(
    a: Operator,
    *,
    k: int,
    tol: float,
    max_iters: int | None,
    oversample: int,
    start: Array | None,
    seed: int,
    progress: ProgressCallback | None,
) -> dict[str, Any]: ...
def svd_fixed_cost(
    a: Operator,
    *,
    k: int,
    width: int,
    power_iters: int,
    sketch: Array | None,
    seed: int,
    progress: ProgressCallback | None,
) -> dict[str, Any]: ...
def svdsketch(
    a: Operator,
    *,
    tol: float,
    max_rank: int | None,
    block_size: int | None,
    max_iters: int | None,
    power_iters: int | None,
    seed: int,
    progress: ProgressCallback | None,
) -> dict[str, Any]: ...
def estimate_error(
    a: Operator, *, left: Array, right: Array | None, probes: int, seed: int
) -> float: ...
