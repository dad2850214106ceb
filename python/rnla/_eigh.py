"""A few eigenpairs of a Hermitian matrix."""

from typing import Any, Literal

import numpy as np

from . import _core
from ._arrays import rounded_to
from ._inputs import Input, Kind, OperatorInput, input_among
from ._options import as_choice, as_fraction, as_optional_count, as_rank, draw_seed
from ._precision import (
    EPS,
    Fields,
    has_got_further,
    is_single,
    needs_double,
    pairs_are_resolved,
    sink_into_the_floor,
)
from ._progress import continued, reporting
from ._results import EighResult, SVDResult
from ._start import start_eigenvectors
from ._types import ProgressCallback
from ._warnings import ConvergenceWarning, warn

_WHICH = {
    "largest": _core.Which.LARGEST,
    "smallest": _core.Which.SMALLEST,
    "magnitude": _core.Which.MAGNITUDE,
}


def eigh_truncated(
    A: Any,
    k: int,
    *,
    which: Literal["largest", "smallest", "magnitude"] = "largest",
    tol: float = 1e-6,
    max_iters: int | None = None,
    start: EighResult | SVDResult | None = None,
    rng: Any = None,
    progress: bool | ProgressCallback = False,
) -> EighResult:
    """Compute `k` eigenpairs at an end of a Hermitian matrix's spectrum, to a checked accuracy.

    Parameters
    ----------
    A : array_like, sparse matrix or LinearOperator
        The n × n matrix, real symmetric or complex Hermitian. It is never written to. An operator
        needs no adjoint.
    k : int
        How many pairs, from 1 to n.
    which : {"largest", "smallest", "magnitude"}
        The first two go by the signed values, and the last by their moduli.
    tol : float
        Each residual ends at most ``tol·|λ| + 500·eps·‖A‖₂``. No value that is more than ``5·tol``
        beyond the last is skipped, and every copy of a repeated one is found. It is under 1, and 0
        asks for working precision.
    max_iters : int, optional
        A cap on the iterations, each of which multiplies a block of vectors by `A` once.
    start : EighResult or SVDResult, optional
        An earlier result for a nearby matrix. It only saves work: a stale one still gives the true
        pairs.
    rng : optional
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

    Examples
    --------
    >>> import numpy as np, rnla
    >>> values, vectors = rnla.eigh_truncated(np.diag(np.arange(-50.0, 50)), 3, which="smallest")
    >>> values.round(3)
    array([-50., -49., -48.])
    """
    source = input_among(A, "eigh_truncated", Kind.SPARSE, Kind.OPERATOR)
    if source.shape[0] != source.shape[1]:
        raise ValueError(f"A must be square and Hermitian, got shape {source.shape}")
    k = as_rank(k, source.shape[0], "n")
    wanted = _WHICH[as_choice("which", which, tuple(_WHICH))]
    tol = as_fraction("tol", tol)
    max_iters = as_optional_count("max_iters", max_iters)
    seed = draw_seed(rng)

    def solve(source: Input, done: int) -> Fields:
        vectors = start_eigenvectors(start, source, k)
        fields = _core.eigh_truncated(
            source.hermitian_operator(),
            k=k,
            which=wanted,
            tol=tol,
            max_iters=max_iters and max_iters - done,
            start=vectors,
            entry_eps=0 if source.dtype == source.given_dtype else EPS,
            seed=seed,
            progress=continued(report, done),
        )
        fields["iterations"] += done
        return fields

    with reporting(progress, "eigh_truncated", "residual") as report:
        fields = solve(source, 0)
        if is_single(source) and not (fields["converged"] and pairs_are_resolved(fields, tol)):
            if fields["capped"]:
                fields["converged"] &= isinstance(source, OperatorInput)
            elif wider := source.widened:
                again = solve(wider, fields["iterations"])
                again["residuals"] = np.hypot(again["residuals"], fields["noise"] / 2)
                if has_got_further(again, fields):
                    fields = again
                else:
                    fields |= {name: again[name] for name in ("converged", "capped", "iterations")}

    arrays = (fields[name] for name in ("eigenvalues", "eigenvectors", "residuals"))
    values, eigenvectors, residuals = (rounded_to(own, source.given_dtype) for own in arrays)
    result = EighResult(values, eigenvectors, residuals, fields["converged"])
    if not result.converged:
        warn(_missed(fields, tol))
    elif (
        isinstance(source, OperatorInput)
        and is_single(source)
        and sink_into_the_floor(values, residuals, fields["spectrum"], fields["noise"])
    ):
        result.converged = False
        warn(needs_double("eigh_truncated", values, fields["noise"]))
    return result


def _missed(fields: Fields, tol: float) -> ConvergenceWarning:
    reached, capped = fields["relative_residual"], fields["capped"]
    advice = "raise tol. Rounding limits the accuracy if A is inexact, or not quite Hermitian"
    if fields["swamped"]:
        problem = f"got the values only to within {fields['residuals'].max() + fields['noise']:.2e}"
        problem += f", and one is {abs(fields['eigenvalues']).min():.2e}"
        advice = "the rows of A differ too much in size. Bring them to similar units, or raise tol"
    elif reached <= tol:
        problem = "could not rule out that it skipped a further, repeated or very small value"
        problem += f" (relative residual {reached:.2e})"
    else:
        problem = f"reached a relative residual of {reached:.2e}, not tol={tol:g}"
    return ConvergenceWarning(
        f"eigh_truncated {problem}, after {fields['iterations']} iterations: "
        f"{'raise max_iters or tol' if capped else advice}"
    )
