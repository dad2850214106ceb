"""A positive semidefinite matrix from a few of its columns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import eps_of, is_bfloat16, widened, working_dtype
from ._full_svd import svd
from ._gaps import locating_non_finite
from ._inputs import Kind, as_dense, checked, kind_of
from ._inputs.blocks import for_core
from ._inputs.containers import as_stored
from ._inputs.kinds import way_to_dense
from ._options import as_fraction, as_rank, draw_seed
from ._progress import reporting
from ._results import EighResult, line_plot
from ._types import Array, Kernel, ProgressCallback, Seed
from ._warnings import ConvergenceWarning, warn
from ._weights import real_vector


@dataclass(repr=False, eq=False)
class NystromResult:
    """``K ≈ factor @ factorᴴ``, and how accurate that is. It does not unpack.

    Attributes
    ----------
    factor : ndarray
        n × rank, in the working type of K. Its first r columns are the approximation of rank r.
    pivots : ndarray
        The columns of K that it reproduces, in the order that they were chosen.
        ``factor[pivots]`` is lower triangular.
    error : float
        The trace of ``K - factor @ factorᴴ``, over that of K. It is exact, not an estimate.
    converged : bool or None
        Whether `error` is at most `tol`. None without one.

    Examples
    --------
    >>> import rnla
    >>> result = rnla.nystrom([[1, 2], [2, 4]], tol=1e-9, rng=0)
    >>> result.factor.round(3).tolist(), result.eigh().eigenvalues.round(3)
    ([[1.0], [2.0]], array([5.]))
    """

    factor: Array
    pivots: Array
    error: float
    converged: bool | None = None
    _errors: Array | None = None  # at each rank from 1

    @property
    def rank(self) -> int:
        """The number of pivots."""
        return len(self.pivots)

    def __repr__(self) -> str:
        facts = f"rank={self.rank}, n={len(self.factor)}, dtype={self.factor.dtype}"
        verdict = "" if self.converged is None else f", converged={self.converged}"
        return f"NystromResult({facts}, error={self.error:.3g}{verdict})"

    def eigh(self) -> EighResult:
        """The positive eigenvalues of the approximation, descending, and their vectors.

        The result has no `residuals`.
        """
        triplets = svd(self.factor.T)  # whose signs are fixed in Vh
        return EighResult(triplets.S**2, triplets.Vh.T, converged=triplets.converged)

    def plot(self, ax: Any = None) -> Any:
        """Draw the error at each rank on the matplotlib axes `ax`, or new ones, and return them."""
        errors = np.empty(0) if self._errors is None else self._errors
        title = f"rank {self.rank}, trace error {self.error:.3g}"
        ax = line_plot(ax, errors, "relative trace error", title, self.converged, "rank")
        if errors.any():
            ax.set_yscale("log", nonpositive="mask")
        return ax


def _precision_of(entries: Array) -> float:
    if is_bfloat16(entries.dtype):
        return 2.0**-7
    return eps_of(entries if entries.dtype.kind in "fc" else widened(entries))


class _CheckedFunction:
    """The user's function. Its first entry shows its type."""

    def __init__(self, function: Callable[[Array, Array], Any]) -> None:
        self.function = function
        first = self._block(np.zeros(1, np.intp), np.zeros(1, np.intp))
        self.dtype, self.eps = working_dtype(first.dtype), _precision_of(first)

    def _block(self, rows: Array, columns: Array) -> Array:
        block = self.function(rows, columns)
        shape = (len(rows), len(columns))
        if (found := tuple(getattr(block, "shape", None) or np.shape(block))) != shape:
            raise ValueError(
                f"K returned shape {found} for {shape[0]} rows and {shape[1]} columns: it must "
                "return that whole block, as matrix[np.ix_(rows, columns)] does"
            )
        name = "the block that K returned"
        if kind_of(block) is not Kind.DENSE:
            return as_dense(block, None, name)
        return as_stored(checked(block, name, keeps_gaps=True, keeps_type=True), name)

    def __call__(self, rows: Array, columns: Array) -> Array:
        block = widened(self._block(rows.copy(), columns.copy()))
        if not np.can_cast(block.dtype, self.dtype, "same_kind"):
            raise ValueError(f"K returned {block.dtype}, but its first block was {self.dtype}")
        if not np.isfinite(block).all():
            i, j = np.argwhere(~np.isfinite(block))[0]
            what = "NaN" if np.isnan(block[i, j]) else "Inf"
            raise ValueError(f"K returned {what}, for the entry ({rows[i]}, {columns[j]})")
        return block.astype(self.dtype, copy=False)


def _as_diagonal(diagonal: Any) -> Array:
    wanted = "diagonal must be a vector of the n real, finite entries K[i, i]"
    if np.iscomplexobj(diagonal):  # as that of a Hermitian array is
        diagonal = np.asarray(diagonal)
        if (abs(diagonal.imag) > eps_of(diagonal) ** 0.5 * abs(diagonal)).any():
            raise ValueError(f"{wanted}, but has imaginary parts")
        diagonal = diagonal.real
    count = len(diagonal) if hasattr(diagonal, "__len__") and np.ndim(diagonal) else 0
    entries = widened(real_vector("diagonal", diagonal, count or 1, wanted, takes_bools=True))
    if not np.isfinite(entries).all():
        i = int(np.isfinite(entries).argmin())
        raise ValueError(f"{wanted}, got {entries[i]} at {i}")
    return entries


def nystrom(
    K: "ArrayLike | Kernel",
    k: int | None = None,
    *,
    tol: float | None = None,
    diagonal: "ArrayLike | None" = None,
    rng: "Seed | None" = None,
    progress: bool | ProgressCallback = False,
) -> NystromResult:
    """Approximate a positive semidefinite matrix from a few of its columns.

    Randomly pivoted Cholesky draws each column in proportion to what the others have left of its
    diagonal entry. It stops at `k` columns, at `tol`, or at rounding level.

    Parameters
    ----------
    K : array_like or callable
        A dense n × n matrix, or ``K(rows, columns)``, which takes two arrays of indices and
        returns that block. A function is asked for about a tenth more than the chosen columns, and
        its exceptions reach you unchanged. An array is also read in full, to check that it is
        finite and Hermitian.
    k : int, optional
        The most columns, from 1 to n. This or `tol` is needed.
    tol : float, optional
        The trace that may be left out, over that of K. 0 asks for rounding level.
    diagonal : array_like, optional
        The n entries ``K[i, i]``, which a function needs.
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes.
    progress : bool or callable
        Show a bar, or call ``progress(iteration, error_so_far)`` after each block of columns.

    Returns
    -------
    NystromResult

    Warns
    -----
    ConvergenceWarning
        If `tol` was not reached.

    Notes
    -----
    The work is in double precision. A pivot is not taken if the rounding of K's entries could
    explain it, allowing for how the earlier pivots amplify that. So a kernel of low rank stops at
    its rank, and a smooth one near ``100·eps``. Entries that are less exact than their type stop it
    where as much of the diagonal that is left is negative as positive.

    A pivot under about ``-eps**0.25·K[i, i]`` is a `ValueError`. So is an entry that is too large
    for its diagonal, in the blocks that are read. An indefinite `K` can escape both, if its
    negative part is small beside what `k` columns leave out.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> x = np.linspace(0, 1, 100_000)
    >>> def kernel(rows, columns):
    ...     return np.exp(-((x[rows, None] - x[columns]) ** 2))
    >>> result = rnla.nystrom(kernel, tol=1e-9, diagonal=np.ones(len(x)), rng=0)
    >>> result.rank < 12, result.error < 1e-9
    (True, True)
    """
    if k is None and tol is None:
        raise ValueError("nystrom needs k or tol, to say when to stop")
    tol = None if tol is None else as_fraction("tol", tol)
    if (kind := kind_of(K)) is not Kind.DENSE:
        raise TypeError(
            f"nystrom does not take {kind.value}: pass a function of rows and columns that returns "
            f"their block, or {way_to_dense(K, 'K')} if that fits in memory"
        )
    entries = None if diagonal is None else _as_diagonal(diagonal)
    if not callable(K):
        K = _as_square(K, entries)
        n = len(K)
    elif entries is None:
        raise ValueError("a function K needs diagonal, the n entries K[i, i]")
    else:
        n = len(entries)
    options: dict[str, Any] = {
        "k": n if k is None else as_rank(k, n, "n"),
        "tol": tol,
        "seed": draw_seed(rng),
    }

    with reporting(progress, "nystrom", "error") as report:
        if callable(K):
            function = _CheckedFunction(K)
            dtype, eps = function.dtype, max(function.eps, eps_of(entries))
            found = _core.nystrom(
                function, diagonal=entries, dtype=dtype, eps=eps, progress=report, **options
            )
        else:
            with locating_non_finite(K, "K"):
                found = _core.nystrom(for_core(K), eps=_precision_of(K), progress=report, **options)
    factor, pivots, errors, meets_tol = found
    result = NystromResult(factor, pivots, float(errors[-1]), meets_tol, errors[1:])
    if result.converged is False:
        advice = "raise k or tol"
        if result.rank < options["k"]:
            advice = "what is left is the rounding in K's entries, so raise tol"
        warn(
            ConvergenceWarning(
                f"nystrom reached an error of {result.error:.2e} with {result.rank} columns, not "
                f"tol={tol:g}: {advice}"
            )
        )
    return result


def _as_square(K: Any, diagonal: Array | None) -> Array:
    matrix = as_stored(checked(K, "K", keeps_type=True), "K")
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"K must be square, got shape {matrix.shape}")
    if diagonal is not None:
        own = widened(matrix.diagonal()).real
        leeway = max(_precision_of(matrix), eps_of(diagonal)) ** 0.25
        if own.shape != diagonal.shape or (abs(own - diagonal) > leeway * abs(own)).any():
            raise ValueError("diagonal differs from that of K: an array needs none")
    return matrix
