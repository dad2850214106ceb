"""Calls that check their own results."""

import contextlib
import doctest
import functools
import warnings
from collections import namedtuple

import numpy as np
from scipy.sparse.linalg import LinearOperator

import rnla

from .problems import assert_cur, assert_least_squares
from .promises import (
    Reference,
    assert_error_bound,
    assert_fixed_cost,
    assert_interp,
    assert_projection,
    assert_qr,
    assert_rowext,
    assert_sketch,
    assert_svd,
    assert_svdvals,
    assert_truncated,
    reference,
    reference_for,
)

# Every public function of a general matrix, in each of its modes, behind one signature.
# `call(A, k, rng)` runs it. `check(A, result, k)` holds for rng = 0 and a rank of at most k.

Function = namedtuple("Function", "call check")


def _first_axis(A):
    """An orthonormal Q for any input, bad input included."""
    shape = (len(A),) if isinstance(A, list) else getattr(A, "shape", ())
    return np.eye(shape[0] if shape else 1, 1, dtype=np.float32)


def _lstsq(A, k, rng):
    with recorded(rnla.RankWarning):
        return rnla.lstsq(A, _first_axis(A)[:, 0], rng=rng)


def _fixed_cost(**options):
    return Function(
        lambda A, k, rng: rnla.svd_truncated(A, k, rng=rng, **options), assert_fixed_cost
    )


def _sketch(power_iters):
    return Function(
        lambda A, k, rng: rnla.svdsketch(A, 1e-4, power_iters=power_iters, rng=rng),
        lambda A, result, k: assert_sketch(A, result, 1e-4, power_iters),
    )


def _with_option(function, check, **option):
    return Function(
        lambda A, k, rng: function(A, k, rng=rng, **option), functools.partial(check, **option)
    )


FUNCTIONS = {
    "svd": Function(lambda A, k, rng: rnla.svd(A), lambda A, result, k: assert_svd(A, result)),
    "svdvals": Function(lambda A, k, rng: rnla.svdvals(A), lambda A, S, k: assert_svdvals(A, S)),
    "svd_truncated": _with_option(rnla.svd_truncated, assert_truncated, tol=0),
    "svd_truncated:fixed": _fixed_cost(power_iters=1),
    "svd_truncated:dct": _fixed_cost(power_iters=1, sketch="dct"),
    "svdsketch": _sketch(None),
    "svdsketch:qb": _sketch(1),
    "svd_rowext": Function(
        lambda A, k, rng: rnla.svd_rowext(A, k, rng=rng),
        lambda A, result, k: assert_rowext(A, result),
    ),
    "randproj_dct": _with_option(rnla.randproj_dct, assert_projection, side="right"),
    "randproj_dct:left": _with_option(rnla.randproj_dct, assert_projection, side="left"),
    "qr_pivoted": _with_option(rnla.qr_pivoted, assert_qr, pivoting="greedy"),
    "qr_pivoted:random": _with_option(rnla.qr_pivoted, assert_qr, pivoting="random"),
    "interp_decomp": _with_option(rnla.interp_decomp, assert_interp, axis=1),
    "interp_decomp:rows": _with_option(rnla.interp_decomp, assert_interp, axis=0),
    "estimate_error": Function(
        lambda A, k, rng: rnla.estimate_error(A, _first_axis(A), rng=rng),
        lambda A, bound, k: assert_error_bound(A, _first_axis(reference(A).A), bound),
    ),
    "lstsq": Function(
        _lstsq,
        lambda A, result, k: assert_least_squares(A, _first_axis(reference(A).A)[:, 0], result),
    ),
    "cur": _with_option(rnla.cur, assert_cur),
}


def modes(*functions):
    return [name for name in FUNCTIONS if name.split(":")[0] in functions]


def all_but(names):
    return [name for name in FUNCTIONS if name not in names]


STREAMING = ["svd_truncated", "svd_truncated:fixed", "svdsketch", "svdsketch:qb"]
MATRIX_FREE = [*STREAMING, "estimate_error"]
TAKE_SPARSE = [*MATRIX_FREE, "lstsq", "cur"]
TAKE_LAZY = [*STREAMING, "lstsq"]


def call(name, A, k=6, rng=0):
    return FUNCTIONS[name].call(A, k, rng)


def verify(name, A, k=6, given=None):
    """Run a function on A, or on `given`, which is A in another form, and check the result."""
    given = A if given is None else given
    result = call(name, given, k)
    FUNCTIONS[name].check(Reference(A, matrix_free=isinstance(given, LinearOperator)), result, k)
    return result


def verify_truncated(A, k, tol=1e-3, given=None, center=False, values=None, rng=0, **options):
    given = A if given is None else given
    result = rnla.svd_truncated(given, k, tol=tol, center=center, rng=rng, **options)
    ref = reference_for(
        A, result, center, options.get("scale", False), values, isinstance(given, LinearOperator)
    )
    if options.get("power_iters") is None:
        assert_truncated(ref, result, k, tol)
    else:
        assert_fixed_cost(ref, result, k)
    return result


def verify_sketch(A, tol=None, given=None, center=False, values=None, rng=0, **options):
    given = A if given is None else given
    result = rnla.svdsketch(given, tol, center=center, rng=rng, **options)
    ref = reference_for(
        A, result, center, options.get("scale", False), values, isinstance(given, LinearOperator)
    )
    assert_sketch(ref, result, tol, options.get("power_iters"))
    return result


def assert_examples_run(documented):
    example = doctest.DocTestParser().get_doctest(documented.__doc__, {}, "example", None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


def bits(result):
    result = result.x if isinstance(result, rnla.LstsqResult) else result
    parts = result if isinstance(result, (tuple, rnla.SVDResult, rnla.EighResult)) else [result]
    return b"".join(np.asarray(part).tobytes() for part in parts)


@contextlib.contextmanager
def recorded(category):
    """Collect the warnings of one category, for calls that may or may not give one."""
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", category)
        yield found
    found.extend(w.message for w in caught if issubclass(w.category, category))
