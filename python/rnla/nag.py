"""For code moving from NAG's Python interface: the jobs of f10caf and f10daf.

`statecomm` is an `rng`: anything that `numpy.random.default_rng` takes. Errors (`ValueError`s)
and warnings (`RankWarning`s) carry NAG's code as `.errno`. It is None where NAG has no code: for
NaN, Inf, a missing entry, and input that is not a matrix.
"""

from collections.abc import Iterator as _Iterator
from contextlib import contextmanager as _contextmanager
from typing import Any as _Any

import numpy as _np

from . import _inputs, _options, _projection, _rowext, _types, _warnings

__all__ = ["randproj_dct_real", "svd_rowext_real"]


class _NagValueError(ValueError):
    errno: int | None = None


class _NagRankWarning(_warnings.RankWarning):
    errno: int


@_contextmanager
def _coded(errno: int, caught: tuple[type[Exception], ...] = (ValueError,)) -> _Iterator[None]:
    try:
        yield
    except caught as cause:
        error = _NagValueError(f"{cause} (errno {errno})")
        error.errno = errno
        raise error from None


@_contextmanager
def _uncoded() -> _Iterator[None]:
    try:
        yield
    except ValueError as cause:
        if isinstance(cause, _NagValueError):
            raise
        raise _NagValueError(*cause.args) from None


def _letter(name: str, value: _Any, choices: tuple[str, ...], errno: int) -> str:
    with _coded(errno):
        known = isinstance(value, str) and value.upper() in choices
        return _options.as_choice(name, value.upper() if known else value, choices)


def _real_matrix(a: _Any, function: str, errno_of_m: int) -> _types.Array:
    array = _inputs.as_dense(a, function, "a", allow_empty=True)
    if array.dtype.kind == "c":
        raise TypeError(f"a must be real, got {array.dtype}: use rnla.{function[: -len('_real')]}")
    for axis, name in enumerate("mn"):
        with _coded(errno_of_m + axis):
            _options.as_count(name, array.shape[axis])
    return array


def _generator(statecomm: _Any, errno: int) -> _Any:
    with _coded(errno, (TypeError, ValueError)):
        return _options.as_generator("statecomm", statecomm)


@_uncoded()
def svd_rowext_real(
    jobu: str,
    jobvt: str,
    a: _Any,
    k: int,
    statecomm: _Any,
    rtol_abs: float = -1.0,
    rtol_rel: float = -1.0,
) -> tuple[_types.Array, _types.Array | None, _types.Array | None, int]:
    """`rnla.svd_rowext`, called as NAG's f10caf is.

    A job is 'S' to compute that factor, or 'N' for None in its place. Returns ``(s, u, vt, r)``,
    where `s`, `u` and `vt` have size `k` and are zero beyond the rank `r`.

    Error codes: 1 jobu, 2 jobvt, 3 m, 4 n, 7 k, 8 statecomm. Warnings: 21 (r = k), 22 (r = 0).
    """
    compute_u = _letter("jobu", jobu, ("S", "N"), 1) == "S"
    compute_vt = _letter("jobvt", jobvt, ("S", "N"), 2) == "S"
    array = _real_matrix(a, "svd_rowext_real", 3)
    with _coded(7):
        k = _options.as_rank(k, min(array.shape))
    seed = _options.draw_seed(_generator(statecomm, 8))
    result, doubt = _rowext.extract_rows(array, k, rtol_abs, rtol_rel, compute_u, compute_vt, seed)
    if doubt:
        warning = _NagRankWarning(doubt)
        warning.errno = 21 if result.rank else 22
        _warnings.warn(warning)
    padding = (0, k - result.rank)
    u = _np.pad(result.U, ((0, 0), padding)) if compute_u else None
    vt = _np.pad(result.Vh, (padding, (0, 0))) if compute_vt else None
    return _np.pad(result.S, padding), u, vt, result.rank


@_uncoded()
def randproj_dct_real(trans: str, a: _Any, k: int, statecomm: _Any) -> _types.Array:
    """`rnla.randproj_dct`, called as NAG's f10daf is: 'N' gives ``a @ Ω``, and 'T' ``Ω @ a``.

    Error codes: 1 trans, 2 m, 3 n, 4 k, 6 statecomm.
    """
    left = _letter("trans", trans, ("N", "T"), 1) == "T"
    array = _real_matrix(a, "randproj_dct_real", 2)
    with _coded(4):
        k = _options.as_rank(k, array.shape[0 if left else 1], "m" if left else "n")
    generator = _generator(statecomm, 6)
    return _projection.randproj_dct(array, k, side="left" if left else "right", rng=generator)
