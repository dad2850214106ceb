"""Linear least squares."""

from functools import partial
from typing import Any

import numpy as np

from . import _core
from ._arrays import length_of
from ._inputs import DenseInput, Input, Kind, StreamedInput, input_among
from ._inputs.blocks import cast
from ._inputs.kinds import way_to_dense
from ._inputs.moments import Moments
from ._inputs.right_sides import as_right_sides
from ._inputs.sparse import SparseInput
from ._inputs.store import StoreInput
from ._inputs.surveys import TriangleSurvey
from ._options import as_fraction, as_optional_count, as_real, draw_seed
from ._progress import reporting
from ._results import LstsqResult
from ._types import Array, ProgressCallback
from ._warnings import ConvergenceWarning, RankWarning, warn

# A dense matrix past this size is cast a block at a time.
_CAST_BYTES = 2**25
# From this many columns, QR of a lazy sparse matrix costs more than the Gram route's passes.
_SPARSE_GRAM_COLUMNS = 128
# From the core's error for a column of subnormal numbers, which has no class of its own.
_MEASURED_SCALE = np.empty(0)  # as `as_scale` gives for scale=True


def lstsq(
    A: Any,
    b: Any,
    *,
    damp: float = 0.0,
    rtol: float | None = None,
    max_iters: int | None = None,
    rng: Any = None,
    progress: bool | ProgressCallback = False,
) -> LstsqResult:
    """Find the x that minimises ``‖A x - b‖² + damp²·‖x‖²``, as accurately as Householder QR.

    Parameters
    ----------
    A : array_like, sparse matrix, or a tall store or Dask array
        The m × n matrix. It is never written to. A dense square matrix of its short side must fit
        in memory.
    b : array_like
        Of shape (m,) or (m, p). The work is done in the wider of its type and that of `A`.
    damp : float
        For ridge regression: the square root of the penalty.
    rtol : float, optional
        Singular values under ``rtol·s1`` count as zero, and x then has the least norm. By default
        the rank is judged with the columns scaled to one length, at ``eps·max(m, n)``, so that
        none is dropped for its units.
    max_iters : int, optional
        A cap on the iterations, each of which multiplies by `A` and by its adjoint.
    rng : optional
        Anything that `numpy.random.default_rng` takes.
    progress : bool or callable
        Show a bar, or call ``progress(iteration, error_so_far)``. The error is a rough bound on
        the backward error.

    Returns
    -------
    LstsqResult

    Warns
    -----
    RankWarning
        If the rank is under min(m, n), and there is no damping.
    ConvergenceWarning
        If the backward error has not come down to rounding level.

    Examples
    --------
    >>> import rnla
    >>> result = rnla.lstsq([[1, 0], [1, 1], [1, 2]], [1, 3, 5])
    >>> result.x.round(3), result.rank
    (array([1., 2.]), 2)
    """
    source = input_among(A, "lstsq", Kind.SPARSE, Kind.STORE, Kind.DASK)
    m, n = source.shape
    if isinstance(source, StreamedInput) and not (m >= n and source.can_gather(0)):
        way = way_to_dense(A).removesuffix(".toarray()")
        problem = f"is wide, of shape {(m, n)}" if m < n else "can be read only by columns"
        raise (ValueError if m < n else TypeError)(
            "lstsq needs a store or Dask array to be tall and to give blocks of rows, but this "
            f"one {problem}: pass {way} if that fits in memory"
        )
    sides, is_vector = as_right_sides(b, m, A)
    if (damp := as_real("damp", damp)) < 0:
        raise ValueError(f"damp must be at least 0, got damp={damp}")
    # A real matrix stays real: the two parts of a complex b are problems of their own.
    parted = sides.dtype.kind == "c" and source.dtype.kind != "c"
    sides = np.hstack([sides.real, sides.imag]) if parted else sides
    dtype = np.result_type(source.dtype, sides.dtype)
    cut = min(float(np.finfo(dtype).eps) * max(m, n), 0.5)
    with reporting(progress, "lstsq", "error") as report:
        options: dict[str, Any] = {
            "damp": damp,
            "rtol": cut if rtol is None else as_fraction("rtol", rtol),
            "scales_columns": rtol is None,
            "max_iters": as_optional_count("max_iters", max_iters),
            "seed": draw_seed(rng),
            "progress": report,
        }
        fields = solve(source, sides.astype(dtype, copy=False), options)

    x, norms, errors = fields["x"], fields["residual_norm"], fields["backward_error"]
    if parted:
        real, imaginary = np.split(x, 2, axis=1)
        x = real + 1j * imaginary
        norms, errors = np.hypot(*np.split(norms, 2)), np.maximum(*np.split(errors, 2))
    if is_vector:
        x, norms, errors = x[:, 0], float(norms[0]), float(errors[0])
    converged = fields["converged"] and fields["least_norm"]
    if fields["rank"] < min(m, n) and not damp:
        warn(_short_rank(fields["rank"], min(m, n), rtol, cut))
    if not converged:
        warn(_missed(fields, options["max_iters"]))
    return LstsqResult(x, norms, errors, fields["rank"], fields["cond"], converged)


def solve(
    source: Input, b: Array, options: dict[str, Any], route: _core.Route | None = None
) -> dict[str, Any]:
    """The core's answer, in the type of `b`."""
    m, n = source.shape
    is_large = isinstance(source, DenseInput) and source.matrix.nbytes > _CAST_BYTES
    if is_large and source.dtype != b.dtype and m >= 8 * n:
        source = StoreInput(source.matrix)
    if isinstance(source, StreamedInput):
        return _solve_lazily(source, b, options)
    source.dtype = b.dtype
    if isinstance(source, SparseInput):
        source.sort_indices()
    plain = source.operator(False) if m < n else None
    try:
        scaled = source.operator(False, _MEASURED_SCALE)
    except _core.DivisorTooSmall:
        scaled = source.operator(False, _normal_divisors(source))
    assert source.scale is not None
    fields = _core.lstsq(scaled, b, divisors=source.scale, plain=plain, route=route, **options)
    assert fields is not None
    return fields


def _normal_divisors(source: Input) -> Array:
    """A column of subnormal numbers is left as small as it is, and so counts as zero."""
    moments = Moments.of(cast(source.matrix, source.dtype))
    divisors: Array = moments.lengths_about(0.0) / np.sqrt(source.shape[0])
    return np.where(divisors < np.finfo(source.dtype).tiny, divisors.max(), divisors)


def _solve_lazily(source: StreamedInput, b: Array, options: dict[str, Any]) -> dict[str, Any]:
    n = source.shape[1]
    if source.sparse and n >= _SPARSE_GRAM_COLUMNS:
        source.dtype = b.dtype
        scaled = source.operator_with_gram(_MEASURED_SCALE)
        assert source.scale is not None
        fields = _core.lstsq(scaled, b, divisors=source.scale, plain=None, route=None, **options)
        if fields is not None:
            return fields
    # The triangle of [A, b] is a small problem with the same solution and residual.
    triangle = source.fold(partial(TriangleSurvey, n, None, b))
    length_of(abs(triangle).max(axis=0), b.dtype)
    triangle = triangle.astype(b.dtype)
    fields = solve(DenseInput(triangle[:, :n]), triangle[:, n:], options, _core.Route.QR)
    # That problem's own errors leave out those of its making.
    fields["backward_error"] = np.hypot(fields["backward_error"], np.finfo(b.dtype).eps / 2)
    return fields


def _short_rank(rank: int, most: int, rtol: float | None, cut: float) -> RankWarning:
    rule = f"rtol={rtol:g}" if rtol is not None else f"{cut:.1e} with its columns scaled"
    return RankWarning(
        f"A has rank {rank}, not {most}, at {rule}, so x is the solution of least norm: "
        "set rtol to choose the cut, or damp for ridge regression"
    )


def _missed(fields: dict[str, Any], max_iters: int | None) -> ConvergenceWarning:
    error, iterations = fields["backward_error"].max(), fields["iterations"]
    if fields["converged"]:
        problem = "found the x of least norm only with the columns scaled to one length"
        advice = "dependent columns differ too much in size: scale them, or set damp"
    else:
        problem = "did not reach rounding level in each column of A"
        capped = max_iters is not None and iterations >= max_iters
        advice = f"raise max_iters (now {max_iters})" if capped else "raise rtol or damp"
    return ConvergenceWarning(
        f"lstsq {problem} (backward error {error:.2e}), after {iterations} iterations: {advice}"
    )
