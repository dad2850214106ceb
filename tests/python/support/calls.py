"""Calls that check their own results."""

import contextlib
import doctest
import functools
import importlib.util
import warnings
from collections import namedtuple
from unittest import mock

import numpy as np
from scipy.sparse.linalg import LinearOperator

import rnla

from .problems import assert_cur, assert_eigenpairs, assert_least_squares
from .promises import (
    Reference,
    assert_at_most,
    assert_error_bound,
    assert_fixed_cost,
    assert_interp,
    assert_orthonormal,
    assert_projection,
    assert_qr,
    assert_rowext,
    assert_sketch,
    assert_streamed,
    assert_svd,
    assert_svdvals,
    assert_truncated,
    reference,
    reference_for,
)

# Every public function of a general matrix, in each of its modes, behind one signature.
# `call(A, k, rng)` runs it. `check(A, result, k)` holds for rng = 0 and a rank of at most k.
# `suit(A)` makes input from a general matrix, for the few functions that take something else.

Function = namedtuple("Function", "call check suit", defaults=[lambda A: A])


def _shape_of(A):
    """For any input, bad input included."""
    return (len(A), len(A[0])) if isinstance(A, list) else getattr(A, "shape", ())


def _height(A):
    """A Dask frame's shape is lazy."""
    return len(A) if hasattr(A, "to_delayed") else _shape_of(A)[0]


def _first_axis(A):
    """An orthonormal Q."""
    shape = _shape_of(A)
    return np.eye(_height(A) if shape else 1, 1, dtype=np.float32)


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


def _warm(A, k, rng):
    """The start has nothing to do with A."""
    n = _shape_of(A)[-1] if _shape_of(A) else 1
    start = rnla.SVDResult(None, np.ones(min(n, 40)), np.eye(min(n, 40), n))
    return rnla.svd_truncated(A, k, tol=0, start=start, rng=rng)


def _scaled(function, check):
    def scale_for(matrix_free, A):
        return 2.0 ** (np.arange(A.shape[1]) % 3) if matrix_free else True

    def check_scaled(ref, result, k):
        A, free = ref.original, ref.matrix_free
        check(reference_for(A, result, False, scale_for(free, A), None, free), result, k)

    return Function(
        lambda A, k, rng: function(
            A, k, scale=scale_for(isinstance(A, LinearOperator), A), rng=rng
        ),
        check_scaled,
    )


FUNCTIONS = {
    "svd": Function(lambda A, k, rng: rnla.svd(A), lambda A, result, k: assert_svd(A, result)),
    "svdvals": Function(lambda A, k, rng: rnla.svdvals(A), lambda A, S, k: assert_svdvals(A, S)),
    "svd_truncated": _with_option(rnla.svd_truncated, assert_truncated, tol=0),
    "svd_truncated:fixed": _fixed_cost(power_iters=1),
    "svd_truncated:dct": _fixed_cost(power_iters=1, sketch="dct"),
    "svd_truncated:scaled": _scaled(
        functools.partial(rnla.svd_truncated, tol=0), functools.partial(assert_truncated, tol=0)
    ),
    "svd_truncated:warm": Function(_warm, functools.partial(assert_truncated, tol=0)),
    "svdsketch:scaled": _scaled(
        lambda A, k, **options: rnla.svdsketch(A, 1e-4, **options),
        lambda A, result, k: assert_sketch(A, result, 1e-4),
    ),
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
    "StreamingSVD": Function(
        lambda A, k, rng: rnla.StreamingSVD(k).update(A).result(), assert_streamed
    ),
}


def dilation(A):
    """A Hermitian matrix with the entries of A, whose eigenvalues are plus and minus its values."""
    (m, n), A = A.shape, np.asarray(A)
    both = np.zeros((m + n, m + n), A.dtype)
    both[:m, m:], both[m:, :m] = A, (A.conj() if A.dtype.kind == "c" else A).T
    return both


def member(result, i):
    """Of the SVD of a stack."""
    return rnla.SVDResult(*(part[i] for part in result), result.converged, result.error)


def _stacked(name, pick):
    def check(ref, result, k):
        for i, A in enumerate(ref.original):
            FUNCTIONS[name].check(A, pick(result, i), k)

    return Function(FUNCTIONS[name].call, check, lambda A: np.stack([A, A[::-1]]))


SPECIALISED = {
    "eigh_truncated": Function(
        lambda A, k, rng: rnla.eigh_truncated(A, k, rng=rng),
        lambda ref, result, k: assert_eigenpairs(ref.original.astype(ref.dtype), result, k),
        dilation,
    ),
    "svd:stack": _stacked("svd", member),
    "svdvals:stack": _stacked("svdvals", np.ndarray.__getitem__),
}


def _estimator(name, center):
    """It gives the scores, values and components of a real matrix. Needs scikit-learn."""

    def fit(X, k, rng):
        target = getattr(importlib.import_module("rnla.sklearn"), name)
        if name == "randomized_svd":
            U, S, Vh = target(X, k, random_state=rng)
            return U * S, S, Vh
        model = target(k) if name == "IncrementalPCA" else target(k, random_state=rng)
        return np.asarray(model.fit_transform(X)), model.singular_values_, model.components_

    def check(ref, result, k):
        ref, (scores, S, Vh) = Reference(ref.original, center), result
        assert (scores.shape, S.shape, Vh.shape) == ((len(ref.A), k), (k,), (k, ref.A.shape[1]))
        assert scores.dtype == Vh.dtype == ref.dtype
        assert_orthonormal(Vh.T)
        scores, S, true = ref.rescale(scores), ref.rescale(S), ref.s[:k]
        assert_at_most(abs(scores - ref.A @ Vh.T), 1e-8 * true + ref.floor, "error in the scores")
        # A stream promises only the squares.
        power = 2 if name == "IncrementalPCA" else 1
        allowed = ref.floor * (ref.s[0] + ref.floor) ** (power - 1)
        for found in (S, np.linalg.norm(scores, axis=0)):
            assert_at_most(abs(found**power - true**power), allowed, "error in the values")

    return Function(fit, check)


ESTIMATORS = {
    name: _estimator(name, center=name.endswith("PCA"))
    for name in ("PCA", "IncrementalPCA", "TruncatedSVD", "randomized_svd")
}
EVERY_FUNCTION = [*FUNCTIONS, *SPECIALISED]
_TABLE = FUNCTIONS | SPECIALISED | ESTIMATORS


def installed_estimators():
    return list(ESTIMATORS) if importlib.util.find_spec("sklearn") else []


def modes(*functions):
    return [name for name in FUNCTIONS if name.split(":")[0] in functions]


def all_but(names):
    return [name for name in FUNCTIONS if name not in names]


STREAMING = ["svd_truncated", "svd_truncated:fixed", "svdsketch", "svdsketch:qb"]
MATRIX_FREE = [*STREAMING, "estimate_error"]
SCALED = ["svd_truncated:scaled", "svdsketch:scaled"]
TAKE_OPERATORS = [*MATRIX_FREE, *SCALED, "svd_truncated:warm", "lstsq"]
TAKE_SPARSE = [*TAKE_OPERATORS, "cur", "StreamingSVD"]
TAKE_LAZY = [*STREAMING, *SCALED, "svd_truncated:warm", "lstsq", "StreamingSVD"]


def suited(name, A):
    return _TABLE[name].suit(A)


def call(name, A, k=6, rng=0):
    return _TABLE[name].call(A, k, rng)


def verify(name, A, k=6, given=None):
    """Run a function on A, or on `given`, which is A in another form, and check the result."""
    given = A if given is None else given
    result = call(name, given, k)
    _TABLE[name].check(Reference(A, matrix_free=isinstance(given, LinearOperator)), result, k)
    return result


def verify_as(form, name, A, k=6):
    """The same for the input that suits the function, put through `form`."""
    A = suited(name, A)
    return verify(name, A, k, given=form(A))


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
    return b"".join(np.asarray(part).tobytes() for part in parts if part is not None)


@contextlib.contextmanager
def recorded(category):
    """Collect the warnings of one category, for calls that may or may not give one."""
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", category)
        yield found
    found.extend(w.message for w in caught if issubclass(w.category, category))


ROUTES = rnla._core.routes


@contextlib.contextmanager
def forcing(route=None):
    """Have svd_truncated begin with this route, or its own. Yields all that it takes, in order."""
    taken = []
    solve = functools.partial(rnla._core.svd_truncated, route=route, routes=taken)
    with mock.patch.object(rnla._core, "svd_truncated", solve):
        yield taken


@contextlib.contextmanager
def forcing_lstsq(route=None):
    """Have each solve of lstsq begin with this route, or its own. Yields those that they end on."""
    taken = []
    solve = functools.partial(rnla._core.lstsq, route=route, routes=taken)
    with mock.patch.object(rnla._core, "lstsq", solve):
        yield taken


def any_size_in_single():
    """As the fixture `small_input_in_single`, but for good: only for a subprocess."""
    rnla._core.tuning.least_single_entries = 0
