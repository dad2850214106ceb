"""For code moving from NAG's Python interface: the jobs of f10caf and f10daf."""

from __future__ import annotations

from collections.abc import Iterator as _Iterator
from contextlib import contextmanager as _contextmanager
from typing import Any as _Any

import numpy as _np
from numpy.typing import ArrayLike as _ArrayLike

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
    a: _ArrayLike,
    k: int,
    statecomm: _types.Seed | None,
    rtol_abs: float = -1.0,
    rtol_rel: float = -1.0,
) -> tuple[_types.Array, _types.Array | None, _types.Array | None, int]:
    """`rnla.svd_rowext`, called as NAG's f10caf is.

    Parameters
    ----------
    jobu, jobvt : {"S", "N"}
        "S" computes that factor, and "N" leaves None in its place.
    a : array_like
        A real m × n matrix.
    k : int
        The size of the sketch.
    statecomm : seed
        Anything that `numpy.random.default_rng` takes, so the random numbers differ from NAG's.
    rtol_abs, rtol_rel : float
        As in `rnla.svd_rowext`. The default is not NAG's, so pass a positive one if the rank must
        match an earlier run.

    Returns
    -------
    s, u, vt : ndarray
        Of size `k`, and zero beyond the rank.
    r : int
        The rank.

    Raises
    ------
    ValueError
        Its ``errno`` is 1 for `jobu`, 2 `jobvt`, 3 m, 4 n, 7 `k` and 8 `statecomm`. It is None
        where NAG has no code: for NaN, Inf, a missing entry, and input that is not a matrix.

    Warns
    -----
    RankWarning
        Its ``errno`` is 21 if r is `k`, and 22 if r is 0.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> a = np.add.outer(np.arange(8.0), np.arange(6.0))
    >>> s, u, vt, r = rnla.nag.svd_rowext_real("S", "S", a, 5, statecomm=0)
    >>> r, np.allclose(u * s @ vt, a)
    (2, True)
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
def randproj_dct_real(
    trans: str, a: _ArrayLike, k: int, statecomm: _types.Seed | None
) -> _types.Array:
    """`rnla.randproj_dct`, called as NAG's f10daf is.

    Parameters
    ----------
    trans : {"N", "T"}
        "N" gives ``a @ Ω``, and "T" gives ``Ω @ a``.
    a, k, statecomm
        As in `svd_rowext_real`.

    Returns
    -------
    ndarray

    Raises
    ------
    ValueError
        Its ``errno`` is 1 for `trans`, 2 m, 3 n, 4 `k` and 6 `statecomm`, or None.

    Examples
    --------
    >>> import numpy as np, rnla
    >>> rnla.nag.randproj_dct_real("T", np.ones((100, 6)), 4, statecomm=0).shape
    (4, 6)
    """
    left = _letter("trans", trans, ("N", "T"), 1) == "T"
    array = _real_matrix(a, "randproj_dct_real", 2)
    with _coded(4):
        k = _options.as_rank(k, array.shape[0 if left else 1], "m" if left else "n")
    generator = _generator(statecomm, 6)
    return _projection.randproj_dct(array, k, side="left" if left else "right", rng=generator)
