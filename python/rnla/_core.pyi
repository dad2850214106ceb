from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from ._types import Array, ProgressCallback

_T = TypeVar("_T")

version: str
compiler: str
has_openmp: bool
instruction_set: str
available_instruction_sets: list[str]

class NonFiniteInput(ValueError): ...
class Operator: ...

def thread_count() -> int: ...
def call_serially(function: Callable[[], _T], /) -> _T: ...
def svd(a: Array, vectors: bool, /) -> dict[str, Any]: ...
def thin_qr(a: Array, /) -> tuple[Array, Array]: ...
def qr_pivoted(
    a: Array, k: int, rtol: float, seed: int | None, /
) -> tuple[Array, Array, Array]: ...
def interp_decomp(a: Array, k: int, rtol: float, seed: int, /) -> tuple[Array, Array]: ...
def randproj_dct(a: Array, k: int, seed: int, /) -> Array: ...
def svd_rowext(
    a: Array, k: int, absolute: float, relative: float, left: bool, seed: int, /
) -> tuple[dict[str, Any], float, float]: ...
def dense_product(a: Array, x: Array, action: int, mean: Array | None = None) -> Array: ...
def dense_moments(a: Array, center: bool, /) -> tuple[float, Array | None]: ...
def dense_operator(a: Array, center: bool, /) -> tuple[Operator, Array | None]: ...
def sketched_dense_operator(
    a: Array, width: int, seed: int, /
) -> tuple[Operator, Array | None]: ...
def sparse_operator(
    values: Array, indices: Array, offsets: Array, minor: int, transposed: bool, center: bool, /
) -> tuple[Operator, Array | None]: ...
def callback_operator(
    multiply: Callable[[int, Array], Array],
    rows: int,
    cols: int,
    dtype: np.dtype[Any],
    norm: float | None,
    remote: bool,
    center: bool,
    /,
) -> tuple[Operator, Array | None]: ...
def svd_truncated(
    a: Operator,
    k: int,
    tol: float,
    max_iters: int | None,
    power_iters: int | None,
    oversample: int,
    sketch: Array | None,
    seed: int,
    progress: ProgressCallback | None,
    /,
) -> dict[str, Any]: ...
def svdsketch(
    a: Operator,
    tol: float,
    max_rank: int | None,
    block_size: int | None,
    max_iters: int | None,
    power_iters: int | None,
    seed: int,
    progress: ProgressCallback | None,
    /,
) -> dict[str, Any]: ...
def estimate_error(
    a: Operator, left: Array, right: Array | None, probes: int, seed: int, /
) -> float: ...
