"""A few eigenpairs of a Hermitian matrix."""

from __future__ import annotations

from contextlib import AbstractContextManager, nullcontext
from typing import Any, Literal

import numpy as np

from . import _core
from ._factoring import factoring
from ._inputs import DenseInput, Kind, OperatorInput, SparseInput, input_among
from ._options import as_choice, as_fraction, as_optional_count, as_rank, as_real, draw_seed
from ._pencil import as_inverse, as_mass
from ._progress import reporting
from ._results import EighResult, SVDResult
from ._start import start_vectors
from ._types import Array, InMemory, Matrix, ProgressCallback, Seed, Solve
from ._warnings import ConvergenceWarning, needs_double, warn

_WHICH = {
    "largest": _core.Which.LARGEST,
    "smallest": _core.Which.SMALLEST,
    "magnitude": _core.Which.MAGNITUDE,
}


def eigh_truncated(
    A: Matrix,
    k: int,
    *,
    which: Literal["largest", "smallest", "magnitude"] = "largest",
    M: InMemory | None = None,
    sigma: float | None = None,
    solve: Solve | None = None,
    tol: float = 1e-6,
    max_iters: int | None = None,
    start: EighResult | SVDResult | tuple[Any, ...] | None = None,
    rng: Seed | None = None,
    progress: bool | ProgressCallback = False,
) -> EighResult:
    """Compute `k` eigenpairs of a Hermitian matrix, at an end of its spectrum or near a shift.

    Parameters
    ----------
    A : array_like, sparse matrix, LinearOperator, store or Dask array
        The n × n matrix, real symmetric or complex Hermitian. It is never written to. An operator
        needs no adjoint.
    k : int
        How many pairs, from 1 to n.
    which : {"largest", "smallest", "magnitude"}
        The first two go by the signed values, and the last by their moduli.
    M : array_like or sparse matrix, optional
        A Hermitian positive definite matrix, such as a mass matrix, for ``A v = λ M v``. The
        results have the wider of its type and that of `A`, but an operator's precision stays.
    sigma : float, optional
        Find the values nearest to this, in place of `which`. It may be an eigenvalue.
    solve : callable or LinearOperator, optional
        Applies the inverse of ``A - sigma·M`` to an n × b block, as SciPy's ``OPinv`` does. `sigma`
        needs it unless `A` is in memory. An iterative solver should be a hundred times as accurate
        as `tol`.
    tol : float
        Each residual ends at most ``tol·|λ| + 500·eps·‖A‖₂``. No value that is more than ``5·tol``
        beyond the last is skipped, and every copy of a repeated one is found. It is under 1, and 0
        asks for working precision.
    max_iters : int, optional
        A cap on the iterations, each of which multiplies a block of vectors by `A` once, or
        solves with one. The default is 100000. Checking `A` and the result takes a few more.
    start : EighResult, SVDResult or tuple, optional
        An earlier result for a nearby matrix, or ``(eigenvalues, eigenvectors)``. It saves work if
        it has `k` vectors that are nearly right, but not with `sigma`. A stale one still gives the
        true pairs.
    rng : seed, optional
        Anything that `numpy.random.default_rng` takes.
    progress : bool or callable
        Show a bar, or call ``progress(iteration, error_so_far)``. The error is the largest
        relative residual.

    Returns
    -------
    EighResult
        With the most wanted value first.

    Warns
    -----
    ConvergenceWarning
        If `tol` was not reached.

    Notes
    -----
    `A` and `M` must be Hermitian but for rounding: ``‖A - Aᴴ‖ / ‖A‖`` may be up to about 1e-12, or
    1.5e-5 in single precision. For an operator, whose products may come from a solver, the limit
    is ``sqrt(eps)``.

    It always factors `M`, and factors ``A - sigma·M`` if there is a `sigma` and no `solve`. Factors
    that would not fit in the memory available give a `MemoryError`. For "smallest", with a sparse
    `A` or with `M`, it picks a shift and factors only where that is forecast to be quicker and the
    factors fit. Factors are in double precision, and dense where that is quicker. Sparse ones come
    from SciPy's SuperLU, during which Ctrl-C has to wait.

    Factors aside, `A` is made dense in two cases: where n is at most ``3k + 48``, and, up to
    n = 6000, once the iteration has taken as long as the dense eigensolver would.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> values, vectors = rnla.eigh_truncated(np.diag(np.arange(-50.0, 50)), 3, which="smallest")
    >>> values.round(3)
    array([-50., -49., -48.])
    >>> rnla.eigh_truncated(np.diag(np.arange(100.0)), 3, M=2 * np.eye(100), sigma=10.1)[0].round(3)
    array([10. , 10.5,  9.5])
    """
    given = input_among(A, "eigh_truncated", Kind.SPARSE, Kind.OPERATOR, Kind.STORE, Kind.DASK)
    if given.shape[0] != given.shape[1]:
        raise ValueError(f"A must be square and Hermitian, got shape {given.shape}")
    k = as_rank(k, given.shape[0], "n")
    wanted = _WHICH[as_choice("which", which, tuple(_WHICH))]
    tol = as_fraction("tol", tol)
    max_iters = as_optional_count("max_iters", max_iters)
    shift = None if sigma is None else as_real("sigma", sigma)
    if solve is not None and shift is None:
        raise ValueError("solve needs sigma: the shift for which it inverts A - sigma·M")
    if solve is None and shift is not None and not isinstance(given, DenseInput | SparseInput):
        raise ValueError(
            "sigma needs solve, a function that applies the inverse of A - sigma·M to a block, "
            "since A is not a matrix in memory that could be factored"
        )
    mass = as_mass(M, A, given.shape[0])
    given.meet(mass)
    inverse = as_inverse(solve, given)
    dtype = given.dtype
    if mass and not isinstance(given, OperatorInput):
        dtype = np.promote_types(dtype, mass.dtype)
    may_factor = (
        mass is not None
        or shift is not None
        or (which == "smallest" and isinstance(given, SparseInput))
    )
    seed = draw_seed(rng)

    with (
        reporting(progress, "eigh_truncated", "residual") as report,
        given.locating_faults(),
        _factoring(mass is not None, shift is not None) if may_factor else nullcontext() as means,
    ):
        values, vectors, residuals, figures = _core.eigh_truncated(
            given.hermitian_source(),
            k=k,
            which=wanted,
            tol=tol,
            max_iters=max_iters,
            start=start_vectors(start, given, k, which),
            seed=seed,
            progress=report,
            dtype=dtype,
            means=means,
            mass=mass.source() if mass else None,
            shift=shift,
            solve=inverse.hermitian_source() if inverse else None,
        )
    result = EighResult(values, vectors, residuals, figures.converged)
    if not result.converged:
        warn(_missed(values, residuals, figures, tol, "A" if solve is None else "solve or A"))
    return result


def _factoring(has_mass: bool, has_shift: bool) -> AbstractContextManager[_core.FactorMeans]:
    names, advice = [], []
    if has_mass:
        names.append("M")
        advice.append("pass a diagonal (lumped) M, as a sparse matrix")
    if has_shift:
        names.append("A - sigma·M" if has_mass else "A - sigma·I")
        advice.append(
            'pass an iterative solver as solve, or use which="smallest" in place of sigma, '
            "which needs no factors of A"
        )
    return factoring(" or ".join(names), "; ".join(advice))


def _missed(
    values: Array, residuals: Array, figures: _core.EigenFigures, tol: float, suspect: str
) -> ConvergenceWarning:
    reached, least = figures.relative_residual, abs(values).min()
    if figures.shortfall == _core.Shortfall.SINGLE_PRECISION:
        return needs_double("eigh_truncated", 500 * figures.noise, least)
    advice = (
        f"raise tol. Rounding limits the accuracy if {suspect} is inexact, or not quite Hermitian"
    )
    if figures.shortfall == _core.Shortfall.HIDDEN_GRADING:
        problem = f"got the values only to within {residuals.max() + figures.noise:.2e}"
        problem += f", and one is {least:.2e}"
        advice = "the rows of A differ too much in size. Bring them to similar units, or raise tol"
    elif reached <= tol:
        problem = "could not rule out that it skipped a further, repeated or very small value"
        problem += f" (relative residual {reached:.2e})"
    else:
        problem = f"reached a relative residual of {reached:.2e}, not tol={tol:g}"
    return ConvergenceWarning(
        f"eigh_truncated {problem}, after {figures.iterations} iterations: "
        f"{'raise max_iters or tol' if figures.capped else advice}"
    )
