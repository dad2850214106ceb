"""When single precision has not settled an answer, so that the work must go on in double."""

import math
from dataclasses import replace
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ._arrays import in_double, rounded_to
from ._inputs import Input
from ._inputs.kinds import is_dask_array
from ._results import SVDResult
from ._types import Array, DType
from ._warnings import ConvergenceWarning

_Result = TypeVar("_Result", bound=SVDResult)
Fields: TypeAlias = dict[str, Any]  # an answer as the core gives it

EPS = float(np.finfo(np.float32).eps)
# In eps times the largest value: the floor of the promises, and what rounding leaves of a zero.
_FLOOR, _ZERO = 500, 20
# A value this many times its residual has a vector of its own.
_CLEAR = 30


def is_single(source: Input) -> bool:
    return source.dtype.char in "fF"


def _share(tol: float) -> float:
    """Of its own value, the residual that is as good as one in double precision would be."""
    return max(8 * tol, 1000 * EPS)


def _offset(source: Input) -> float:
    """The norm of what the rounding of the means leaves in a centred matrix."""
    return EPS / 2 * math.sqrt(source.shape[0]) * source.length_of_means()


def means_are_harmless(source: Input, S: Array, error: float | None) -> bool:
    """For a method that checks no value, and leaves out this much of the norm."""
    return not S.size or _offset(source) <= max((error or 0) / 100, 100 * EPS) * float(S[0])


def triplets_are_resolved(source: Input, fields: Fields, tol: float, center: bool) -> bool:
    if not fields["converged"] or (not fields["sharp"] and source.hides_grading(fields["S"])):
        return False
    count = min(len(fields["S"]) - fields.get("zero_columns", 0), source.shape[0] - center)
    S, residuals, offset = fields["S"][:count], fields["residuals"][:count], _offset(source)
    if not count or max(residuals.tolist()) + offset <= _share(tol) * float(S[-1]) or S[0] == 0:
        return True
    if S[-1] == 0:
        return False
    S = S.astype(float)
    if "error_eps" in fields:  # the Gram matrix was in double
        residuals = np.finfo(float).eps * S[0] * (S[0] / S)
    # The offset is first order in U, and second order in the rest.
    offsets = offset * (offset / S if fields["U"] is None else 1)
    return bool((np.hypot(residuals, offsets) <= _share(tol) * S).all())


def has_got_further(second: Fields, first: Fields) -> bool:
    """A cap may stop the work in double before it has caught up."""
    return bool(second["converged"] or second["residuals"].max() <= first["residuals"].max())


def reach_the_floor(S: Array) -> Array:
    """For each matrix with the descending values `S`, whether single precision blurs the last."""
    return np.asarray(S[..., -1] < 2 * _FLOOR * EPS * S[..., 0])


def for_cut(a: Array, rtol: float) -> Array:
    """In double precision, if the rounding errors of single would reach the cut."""
    return a.astype(in_double(a.dtype), copy=False) if 0 < rtol < _FLOOR * EPS else a


def vectors_underflow(S: Array) -> bool:
    """Whether single precision has no room for the tiny entries that such values' vectors need."""
    return bool(((S > 0) & (S < 64 * float(np.finfo(np.float32).tiny) * S[0])).any())


def pairs_are_resolved(fields: Fields, tol: float) -> bool:
    """A value near others needs a residual that is small beside the gap too."""
    values, spectrum = fields["eigenvalues"].astype(float), np.sort(fields["spectrum"])
    residuals = np.maximum(fields["residuals"], fields["noise"])
    gaps = np.full(len(values), np.inf)
    if len(spectrum) > 1:
        gaps = np.partition(abs(spectrum - values[:, None]), 1)[:, 1]
    allowed = np.maximum(8 * tol * abs(values), 1000 * EPS * np.minimum(abs(values), 10 * gaps))
    return bool((residuals <= allowed).all())


def sink_into_the_floor(wanted: Array, residuals: Any, spectrum: Array, noise: float) -> bool:
    """Whether some are among values that rounding mixes up, and not the zeros of a low rank."""
    sizes = abs(spectrum.astype(float))
    is_crowded = ((_ZERO * noise < sizes) & (sizes < _FLOOR * noise)).any()
    return bool(is_crowded and (abs(wanted) < _CLEAR * np.maximum(residuals, noise)).any())


def triplets_are_mixed_up(result: SVDResult) -> bool:
    """Each value counts beside the terms that it is made of, which graded columns make small."""
    if not sink_into_the_floor(result.S, result.residuals, result.S, EPS * float(result.S[0])):
        return False
    S, Vh = result.S.astype(float) / float(result.S[0]), abs(result.Vh).astype(float)
    levels = np.linalg.norm(Vh * np.linalg.norm(S[:, None] * Vh, axis=0), axis=1)
    shares = S / np.maximum(levels, np.finfo(float).tiny)
    return sink_into_the_floor(shares, 4 * EPS, shares, EPS)


def needs_double(function: str, values: Array, noise: float) -> ConvergenceWarning:
    return ConvergenceWarning(
        f"{function} got the values only to within {_FLOOR * noise:.2e}, and one is "
        f"{abs(values).min():.2e}: a LinearOperator in single precision cannot tell its vector "
        "from those of its neighbours. Give A a dtype and products in double precision, or pass "
        "the matrix itself"
    )


def rounded(result: _Result, dtype: DType) -> _Result:
    """With figures of accuracy that allow for the rounding."""
    if result.S.dtype.char == dtype.char.lower():
        return result
    fields = dict(vars(result))
    if result.residuals is not None:
        fields["residuals"] = np.hypot(result.residuals, EPS / 2 * result.S[0])
    if result.error is not None and result.U is not None and result.S.any():
        fields["error"] = math.hypot(result.error, EPS / 2)
        if result.history is not None:
            fields["history"] = np.maximum(result.history, fields["error"])
    for name in ("U", "S", "Vh", "residuals", "mean", "scale", "_spare"):
        if fields[name] is not None:
            fields[name] = rounded_to(fields[name], dtype)
        if name in ("U", "Vh") and is_dask_array(fields[name]):
            from ._inputs.dask_collections import convertible

            fields[name] = convertible(fields[name])
    return replace(result, **fields)
