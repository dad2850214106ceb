from collections.abc import Callable
from enum import Enum
from typing import Any, TypeAlias, TypeVar

from ._types import Array, DType, ProgressCallback

_T = TypeVar("_T")
_Block: TypeAlias = Array | SparseArrays | Marked
_Answer: TypeAlias = tuple[dict[str, Any], Figures]

version: str
compiler: str
has_openmp: bool
instruction_set: str
available_instruction_sets: list[str]
routes: tuple[str, ...]

class NonFiniteInput(ValueError): ...
class DivisorTooSmall(ValueError): ...

class Action(Enum):
    FORWARD = ...
    ADJOINT = ...
    GRAM = ...
    GRAM_OF_ADJOINT = ...

class Pivoting(Enum):
    GREEDY = ...
    RANDOM = ...

class Which(Enum):
    LARGEST = ...
    SMALLEST = ...
    MAGNITUDE = ...

class Shortfall(Enum):
    RESIDUAL = ...
    HIDDEN_GRADING = ...
    SINGLE_PRECISION = ...

class FactorsTooLarge(MemoryError): ...

class FactorMeans:
    def __init__(
        self, sparse_lu: Callable[[Array, Array, Array, bool], list[Any] | None], memory: float
    ) -> None: ...

class SparseArrays:
    def __init__(
        self, *, values: Array, indices: Array, offsets: Array, minor: int, by_columns: bool
    ) -> None: ...

class Marked:
    def __init__(self, block: Array | SparseArrays, mark: float, mask: Array | None) -> None: ...

class Transform:
    known: Array | None
    def __init__(
        self,
        shift: Array | None,
        deferred: Array | None = None,
        fill: Array | None = None,
        divisors: Array | None = None,
    ) -> None: ...
    def __getitem__(self, columns: slice) -> Transform: ...
    def mean(self, dtype: DType) -> Array | None: ...
    def scale(self, dtype: DType) -> Array | None: ...

class Moments:
    centred_norms: Array
    norm: float
    def __init__(
        self, block: _Block, row_weights: Array | None = None, fills: bool = False
    ) -> None: ...
    def __getitem__(self, columns: slice) -> Moments: ...
    def merged(self, below: Moments) -> Moments: ...
    def away_from(self, shift: Array) -> Array: ...
    def mean(self, dtype: DType) -> Array: ...

class Reduction:
    axis: int
    def add(self, block: _Block, first: int, row_weights: Array | None = None) -> None: ...
    def merge(self: _T, other: _T) -> None: ...
    def close(self) -> None: ...

class RFactor(Reduction): ...

class RowPanelSums(Reduction):
    moments: Moments

class ColumnPanelSums(Reduction):
    moments: Moments
    dtype: DType
    needs_panels: bool
    fills: bool
    def transform_of(self, moments: Moments, first: int) -> Transform: ...
    def add_known(
        self, block: _Block | None, first: int, moments: Moments, row_weights: Array | None = None
    ) -> None: ...

class Source:
    def weigh(self, axis: int, factors: Array) -> None: ...
    def weigh_by_matrix(self, axis: int, factors: Array, block: _Block) -> None: ...

class StreamFactors:
    S: Array
    Vh: Array
    left_out: float
    doubt: float
    error: float
    converged: bool | None

class Stream(Reduction):
    step_overhead: int
    bound: float
    moments: Moments
    def __init__(self, k: int, center: bool, stored: dict[str, Any] | None = None) -> None: ...
    def stored(self) -> dict[str, Any]: ...
    def is_exact(self, cols: int) -> bool: ...
    def step_rows(self, cols: int) -> int: ...
    def combined(
        self, others: tuple[Stream, ...], batches: list[tuple[_Block, Array | None]]
    ) -> Stream: ...
    def factors(self) -> StreamFactors: ...

column_rounding: float
light_weight: float

def centring_noise(eps: float) -> float: ...
def count_above_noise(
    rows: int,
    S: Array,
    Vh: Array,
    mean: Array,
    *,
    work_eps: float,
    errors_of_means: Callable[[], Array] | None,
) -> int: ...
def completed_rows(Vh: Array, count: int) -> Array: ...
def residual_sums(
    block: _Block,
    basis: Array,
    image: Array,
    transform: Transform,
    weights: Array,
    row_weights: Array | None,
    *,
    projects: bool,
) -> Array: ...
def residual_lengths(
    image: Array, lengths: Array, cancelled: Array, measure: Callable[[Array], Array]
) -> Array: ...

class Status:
    converged: bool
    capped: bool
    shortfall: Shortfall
    relative_residual: float
    iterations: int

class Figures(Status):
    error_eps: float
    dtype: DType

class EigenFigures(Status):
    noise: float

class Tuning:
    least_single_entries: int
    lazy_gram_side: int
    stream_short_row: int

tuning: Tuning

def thread_count() -> int: ...
def team_size() -> int: ...
def set_team_size(threads: int) -> None: ...
def call_with_threads(threads: int, function: Callable[[], _T]) -> _T: ...

# Only in a build with RNLA_TIME_TASKS: (file, line, threads, each task's seconds), flops and bytes.
def time_tasks(
    function: Callable[[], Any],
) -> tuple[list[tuple[str, int, int, list[float]]], float, float]: ...
def svd(a: Array, *, vectors: bool) -> dict[str, Any]: ...
def svd_of_stack(
    a: Array, *, vectors: bool
) -> tuple[Array, Array, Array, int | None, int | None]: ...
def unitary_stack(bases: Array) -> Array: ...
def qr_pivoted(
    a: Array, *, k: int, rtol: float, pivoting: Pivoting, seed: int
) -> tuple[Array, Array, Array]: ...
def interp_decomp(a: Array, *, k: int, rtol: float, seed: int) -> tuple[Array, Array]: ...
def randproj_dct(a: Array, *, k: int, seed: int) -> Array: ...
def svd_rowext(
    a: Array, *, k: int, absolute: float, relative: float, compute_u: bool, seed: int
) -> tuple[dict[str, Any], float, float]: ...
def thin_qr(a: Array) -> tuple[Array, Array]: ...
def norm(block: _Block) -> float: ...
def product(
    block: _Block,
    x: Array,
    action: Action,
    transform: Transform | None = None,
    row_weights: Array | None = None,
    *,
    halves: bool = False,
) -> Any: ...
def panel_source(
    block: _Block, *, dtype: DType, center: bool, scale: Array | None, fills: bool = False
) -> Source: ...
def callback_source(
    multiply: Callable[[Action, Array], Array],
    *,
    shape: tuple[int, int],
    dtype: DType,
    has_adjoint: bool,
    center: bool,
    scale: Array | None,
) -> Source: ...
def lazy_source(
    input: Any,
    *,
    shape: tuple[int, int],
    dtype: DType,
    sparse: bool,
    whole: tuple[bool, bool],
    gathers: tuple[bool, bool],
    resident: bool,
    keeps_long_vectors: bool,
    center: bool,
    scale: Array | None,
    fills: bool = False,
) -> Source: ...
def svd_truncated(
    a: Source,
    *,
    k: int,
    tol: float,
    max_iters: int | None = None,
    oversample: int = 10,
    left_vectors: bool = True,
    dct: bool = False,
    start: Array | None = None,
    seed: int,
    progress: ProgressCallback | None = None,
    route: str | None = None,
    routes: list[str] | None = None,
) -> _Answer: ...
def rank_for_fraction(a: Source, fraction: float, *, tol: float, seed: int) -> int: ...
def svd_fixed_cost(
    a: Source,
    *,
    k: int,
    width: int,
    power_iters: int,
    dct: bool,
    seed: int,
    progress: ProgressCallback | None,
) -> _Answer: ...
def svdsketch(
    a: Source,
    *,
    tol: float,
    max_rank: int | None,
    block_size: int | None,
    max_iters: int | None,
    power_iters: int | None,
    seed: int,
    progress: ProgressCallback | None,
) -> _Answer: ...
def estimate_error(
    a: Source, *, left: Array, right: Array | None, probes: int, seed: int
) -> float: ...
def eigh_truncated(
    a: Source,
    *,
    k: int,
    which: Which,
    tol: float,
    max_iters: int | None,
    start: Array | None,
    seed: int,
    progress: ProgressCallback | None,
    dtype: DType,
    means: FactorMeans | None,
    mass: Source | None,
    shift: float | None,
    solve: Source | None,
) -> tuple[Array, Array, Array, EigenFigures]: ...
def svd_smallest(
    a: Source,
    *,
    k: int,
    tol: float,
    max_iters: int | None,
    seed: int,
    progress: ProgressCallback | None,
    means: FactorMeans,
) -> tuple[dict[str, Any], Figures]: ...
def cur(a: Source, *, k: int, seed: int) -> tuple[Array, Array, Array]: ...
def svd_incomplete(
    block: _Block,
    *,
    dtype: DType,
    k: int,
    shrink: float | None,
    center: bool,
    scale: Array | None,
    row_weights: Array | None,
    tol: float,
    max_iters: int | None,
    start: Array | None,
    seed: int,
    progress: ProgressCallback | None,
) -> tuple[dict[str, Any], Status, tuple[Array, Array, float, Array]]: ...
def scores_with_gaps(
    block: _Block, *, mean: Array, scale: Array, axes: Array, signals: Array
) -> tuple[Array, Array]: ...

class NotSemidefinite(ValueError): ...

def nystrom(
    matrix: _Block | Callable[[Array, Array], Array],
    *,
    diagonal: Array | None = None,
    dtype: DType | None = None,
    eps: float | Array,
    k: int,
    tol: float | None = None,
    by_gain: bool = False,
    seed: int,
    progress: ProgressCallback | None = None,
) -> tuple[Array, Array, Array, bool | None]: ...
def triangular_inverse(upper: Array) -> Array: ...

class BandedRFactors(Reduction): ...

class LeastSquaresFigures:
    rank: int
    rtol: float
    condition: float
    converged: bool
    least_norm: bool
    iterations: int

def lstsq(
    a: Source,
    b: Array,
    *,
    damp: float,
    rtol: float | None,
    max_iters: int | None,
    seed: int,
    progress: ProgressCallback | None,
    route: str | None = None,
    routes: list[str] | None = None,
) -> tuple[Array, Array, Array, LeastSquaresFigures]: ...
