"""Test matrices, input kinds, and the library's promises written as assertions.

References come from a construction, LAPACK or mpmath, and are worked out in double precision.
"""

import contextlib
import functools
import json
import math
import os
import resource
import subprocess
import sys
import warnings
from collections import namedtuple
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator

import rnla

# Matrices

SPECTRA = {
    "flat": lambda i: np.ones(len(i)),
    "linear": lambda i: 1 - (i - 1) / (len(i) + 1),
    "inverse_sqrt": lambda i: i**-0.5,
    "inverse": lambda i: 1 / i,
    "inverse_square": lambda i: i**-2,
    "geometric": lambda i: 0.8 ** (i - 1),
    "hundredths": lambda i: 0.01 ** np.minimum(i - 1, 100),
    "stairs": lambda i: 0.5 ** ((i - 1) // 12),
    "gap": lambda i: np.where(i <= 10, 1.0, 1e-3) * i**-0.1,
}

# NAG's example for f10caf and f10daf.
NAG_MATRIX = np.array(
    [
        [2.27, 0.28, -0.48, 1.07, -2.35, 0.62],
        [-1.54, -1.67, -3.09, 1.22, 2.93, -7.39],
        [1.15, 0.94, 0.99, 0.79, -1.45, 1.03],
        *[[-1.94, -0.78, -0.21, 0.63, 2.30, -2.57]] * 3,
    ]
)

EDGE_SHAPES = [(1, 7), (7, 1), (1, 1), (3, 9), (9, 3)]


def eps(dtype):
    return float(np.finfo(dtype).eps)


def double(dtype):
    return np.result_type(dtype, np.float64)


def extreme_scales(dtype):
    return (1e-30, 1e30) if eps(dtype) > 1e-10 else (1e-300, 1e300)


def scaled(A, factor):
    return (A.astype(double(A.dtype)) * factor).astype(A.dtype)


def spectrum(name, count):
    return SPECTRA[name](np.arange(1.0, count + 1))


def noise(m, n, dtype="float64", seed=0):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((m, n))
    if np.dtype(dtype).kind == "c":
        A = A + 1j * rng.standard_normal((m, n))
    return A.astype(dtype, copy=False)


def orthonormal(m, k, dtype="float64", seed=0):
    return np.linalg.qr(noise(m, k, double(dtype), seed))[0].astype(dtype)


def matrix(m, n, values="inverse", dtype="float64", seed=0):
    """Random singular vectors around a named spectrum, or around given values and then zeros."""
    s = spectrum(values, min(m, n)) if isinstance(values, str) else np.asarray(values, float)
    if len(s) == 0:
        return np.zeros((m, n), dtype)
    U = orthonormal(m, len(s), double(dtype), [seed, 1])
    V = orthonormal(n, len(s), double(dtype), [seed, 2])
    return ((U * s) @ V.conj().T).astype(dtype, copy=False)


def low_rank(m, n, rank, dtype="float64", seed=0):
    return matrix(m, n, np.linspace(1, 0.25, rank), dtype, seed)


def sparse_noise(m, n, dtype="float64", density=0.1):
    """A dense array that is mostly zeros."""
    return noise(m, n, dtype) * (np.random.default_rng(1).random((m, n)) < density)


def dependent_columns_first(dtype):
    """100 x 20 of rank 12, whose first nine columns span only one direction."""
    basis = noise(100, 12, double(dtype))
    return np.hstack([basis[:, :1] * np.linspace(0.1, 0.8, 8), basis]).astype(dtype)


def kahan(n, dtype="float64", angle=1.2):
    """Columns shrink slightly from left to right, so that greedy pivoting moves none."""
    upper = np.eye(n) - np.cos(angle) * np.triu(np.ones((n, n)), 1)
    steps = np.arange(n)
    shrink = (1 - 10 * math.sqrt(eps(dtype))) ** steps
    return (np.sin(angle) ** steps[:, None] * upper * shrink).astype(dtype)


def gejsv_values(A):
    """LAPACK's Jacobi SVD with full pivoting, which is accurate for scaled rows and columns."""
    A = A if A.shape[0] >= A.shape[1] else A.T
    s, _, _, work, _, info = scipy.linalg.lapack.dgejsv(A, joba=2, jobu=3, jobv=3, jobr=0, jobp=0)
    assert info == 0 and work[0] == work[1]
    return s


# Layouts and kinds of input


def _strided(A):
    view = np.full((2 * A.shape[0], 3 * A.shape[1]), np.nan, A.dtype)[::2, 1::3]
    view[...] = A
    return view


def _window(A):
    # The NaN border spoils the result of a kernel that reads past the end of a row.
    return np.pad(A, 3, constant_values=np.nan)[3:-3, 3:-3]


def _unaligned(A):
    view = np.zeros(A.nbytes + 1, np.uint8)[1:].view(A.dtype).reshape(A.shape)
    view[...] = A
    return view


def _record_field(A):
    records = np.zeros(A.shape, [("value", A.dtype), ("tag", np.uint8)])
    records["value"] = A
    return records["value"]


def _read_only(A):
    A = A.copy()
    A.flags.writeable = False
    return A


LAYOUTS = {
    "c": np.ascontiguousarray,
    "fortran": np.asfortranarray,
    "strided": _strided,
    "window": _window,
    "fortran_window": lambda A: _window(np.ascontiguousarray(A.T)).T,
    "reversed": lambda A: A[::-1, ::-1].copy()[::-1, ::-1],
    "unaligned": _unaligned,
    "record_field": _record_field,
    "byte_swapped": lambda A: A.astype(A.dtype.newbyteorder()),
    "read_only": _read_only,
}


class Operator(LinearOperator):
    """Counts the columns that it multiplies."""

    def __init__(self, A):
        super().__init__(A.dtype, A.shape)
        self._array = A
        self.columns = 0

    def _matmat(self, X):
        self.columns += X.shape[1]
        return self._array @ X

    def _rmatmat(self, X):
        self.columns += X.shape[1]
        return self._array.conj().T @ X

    def _rmatvec(self, x):
        return self._rmatmat(x.reshape(-1, 1))


def matvec_operator(A):
    return LinearOperator(A.shape, lambda x: A @ x, lambda x: A.conj().T @ x, dtype=A.dtype)


class Store:
    """The least that a store must offer. It records the rows that are read."""

    def __init__(self, A, chunk_rows=None):
        self._array, self.shape, self.dtype = A, A.shape, A.dtype
        self.reads = []
        if chunk_rows:
            self.chunks = (chunk_rows, A.shape[1])

    def __getitem__(self, rows):
        assert isinstance(rows, slice), "a store offers only row slices"
        self.reads.append(range(*rows.indices(self.shape[0])))
        return self._array[rows]

    @property
    def passes(self):
        return sum(map(len, self.reads)) / self.shape[0]


KINDS = {
    "dense": np.asarray,
    "fortran": np.asfortranarray,
    "csr": scipy.sparse.csr_array,
    "csc": scipy.sparse.csc_array,
    "operator": Operator,
    "store": Store,
}

# Promises


def working_dtype(dtype):
    dtype = np.dtype(dtype).newbyteorder("=")
    return np.dtype("float64") if dtype.kind in "biu" else np.result_type(dtype, np.float32)


class Reference:
    """The matrix that a call should have factored, scaled near 1 so that squares are safe.

    `values` are its singular values, if they are known. `matrix_free` says that the call saw
    only products, and so could not know the norm.
    """

    def __init__(self, A, center=False, values=None, matrix_free=False):
        A = np.asarray(A)
        self.dtype = working_dtype(A.dtype)
        self.real_dtype = np.finfo(self.dtype).dtype
        self.eps = eps(self.dtype)
        self.matrix_free = matrix_free
        self.A = A.astype(double(self.dtype))
        self.factor = 2.0 ** -math.frexp(np.abs(self.A).max())[1]
        self.A *= self.factor
        self.mean, self.centring_noise = None, 0.0
        if center:
            # Even the best mean is rounded, and that error is relative to the uncentred matrix.
            # An operator's own sums down its columns add to it.
            growth = math.sqrt(len(A)) if matrix_free else 0
            self.centring_noise = (4 + growth) * self.eps * np.linalg.norm(self.A)
            self.mean = self.A.mean(axis=0)
            self.A -= self.mean
        self.norm = np.linalg.norm(self.A)
        if values is not None:
            self.s = self.rescale(values)

    @functools.cached_property
    def s(self):
        return np.linalg.svd(self.A, compute_uv=False)

    @property
    def floor(self):
        """500 eps s1, and a little for the rounding in these checks."""
        return 520 * self.eps * self.s[0] + self.centring_noise

    def value(self, index):
        return self.s[index] if index < len(self.s) else 0.0

    def rescale(self, x):
        x = np.asarray(x)
        return x.astype(double(x.dtype)) * self.factor

    def factors(self, result):
        U, S, Vh = result
        wide = self.A.dtype
        return np.asarray(U).astype(wide), self.rescale(S), np.asarray(Vh).astype(wide)

    def difference(self, result):
        U, S, Vh = self.factors(result)
        return self.A - (U * S) @ Vh

    def error(self, result):
        return np.linalg.norm(self.difference(result)) / (self.norm or 1.0)

    def residuals(self, result):
        U, S, Vh = self.factors(result)
        left = np.linalg.norm(self.A @ Vh.conj().T - U * S, axis=0)
        right = np.linalg.norm(U.conj().T @ self.A - S[:, None] * Vh, axis=1)
        return np.maximum(left, right)

    def optimal_rank(self, tol):
        tails = np.sqrt(np.cumsum(self.s[::-1] ** 2))
        return int(np.count_nonzero(tails > tol * self.norm))


def reference(A):
    return A if isinstance(A, Reference) else Reference(A)


def spectral_norm(A):
    return np.linalg.norm(A, 2) if A.size else 0.0


def assert_at_most(actual, limit, what):
    actual, limit = np.broadcast_arrays(np.atleast_1d(actual), limit)
    over = np.flatnonzero(~(actual <= limit))
    assert not len(over), f"{what}[{over[0]}] = {actual.flat[over[0]]} > {limit.flat[over[0]]}"


def assert_orthonormal(Q):
    Q = np.asarray(Q)
    wide = Q.astype(double(Q.dtype))
    loss = np.abs(wide.conj().T @ wide - np.eye(Q.shape[1]))
    assert_at_most(loss, 500 * eps(Q.dtype), "loss of orthogonality")


def assert_well_formed(ref, result):
    """What every SVDResult promises, whatever its accuracy."""
    assert isinstance(result, rnla.SVDResult)
    U, S, Vh = map(np.asarray, result)
    (m, n), r = ref.A.shape, result.rank
    assert (U.shape, S.shape, Vh.shape) == ((m, r), (r,), (r, n))
    assert (U.dtype, S.dtype, Vh.dtype) == (ref.dtype, ref.real_dtype, ref.dtype)
    assert np.all(S >= 0) and np.all(S[:-1] >= S[1:])
    assert_orthonormal(U)
    assert_orthonormal(Vh.T)
    # Where entries tie for largest, any of them may be the positive one.
    largest = np.abs(Vh) >= (1 - 20 * ref.eps) * np.abs(Vh).max(axis=1, keepdims=True)
    positive = (Vh.real > 0) & (np.abs(Vh.imag) <= 4 * ref.eps * Vh.real)
    assert np.all(np.any(largest & positive, axis=1)), "sign convention"
    if ref.mean is None:
        assert result.mean is None
    else:
        assert result.mean.shape == (n,)
        assert_at_most(np.abs(ref.rescale(result.mean) - ref.mean), 50 * ref.eps, "mean's error")


def assert_reported_error(ref, result, within=math.inf):
    true = ref.error(result)
    allowed = min(max(0.01 * true, 10 * math.sqrt(ref.eps)), within)
    assert abs(result.error - true) <= allowed + ref.centring_noise / (ref.norm or 1.0)


def assert_values(A, S, tol=0.0):
    """S holds the leading singular values, with none skipped."""
    ref = reference(A)
    assert S.dtype == ref.real_dtype
    true = ref.s[: len(S)]
    assert_at_most(np.abs(ref.rescale(S) - true), tol * true + ref.floor, "error in S")


def assert_svdvals(A, S):
    ref = reference(A)
    assert S.shape == ref.s.shape
    assert np.all(S >= 0) and np.all(S[:-1] >= S[1:])
    assert_values(ref, S)


def assert_svd(A, result):
    ref = reference(A)
    assert_well_formed(ref, result)
    assert_svdvals(ref, result.S)
    assert ref.error(result) <= 500 * ref.eps
    assert result.converged is True
    assert result.residuals is None and result.history is None
    assert_reported_error(ref, result)


def _assert_k_triplets(ref, result, k):
    assert_well_formed(ref, result)
    assert result.rank == k
    assert result.history is None
    if ref.matrix_free:
        assert result.error is None
    else:
        assert_reported_error(ref, result)


def assert_truncated(A, result, k, tol=1e-3, converged=True):
    ref = reference(A)
    _assert_k_triplets(ref, result, k)
    assert result.converged is converged
    true = ref.residuals(result)
    assert result.residuals.shape == (k,)
    misreport = np.abs(ref.rescale(result.residuals) - true)
    assert_at_most(misreport, 0.05 * true + ref.floor, "error in residuals")
    if converged:
        assert_at_most(true, tol * ref.rescale(result.S) + ref.floor, "residual")
        assert_values(ref, result.S, tol)


def assert_fixed_cost(A, result, k):
    ref = reference(A)
    _assert_k_triplets(ref, result, k)
    assert result.converged is None and result.residuals is None
    # A projection can only shrink singular values.
    assert_at_most(ref.rescale(result.S), ref.s[:k] + ref.floor, "S")
    if ref.value(k) <= 10 * ref.eps * ref.s[0]:
        assert ref.error(result) <= 2000 * ref.eps + ref.centring_noise / (ref.norm or 1.0)


def assert_sketch(A, result, tol=None, power_iters=None, converged=True):
    ref = reference(A)
    tol = ref.eps**0.25 if tol is None else tol
    assert_well_formed(ref, result)
    assert np.all(result.S > 0)
    assert result.converged is converged
    assert (result.error <= tol) == converged
    assert result.history[-1] == result.error
    assert np.all(np.diff(result.history) <= 0)
    true = ref.error(result)
    rounding = 20 * ref.eps + ref.centring_noise / (ref.norm or 1.0)
    if ref.matrix_free:
        assert true <= 1.001 * result.error + 5 * rounding
    else:
        assert_reported_error(ref, result, within=tol / 10)
    if converged:
        assert true <= 1.001 * tol + rounding
    excess = {None: 1.05, 1: 1.15}.get(power_iters)
    if converged and excess and not ref.matrix_free:
        assert result.rank <= math.ceil(excess * ref.optimal_rank(tol - 2 * rounding)) + 2


def rowext_error_factor(n, k):
    return (1 + math.sqrt(1 + 4 * k * (n - k))) * math.sqrt(1 + 7 * n / k)


def assert_rowext(A, result):
    """For a matrix whose rank is within the sketch."""
    ref = reference(A)
    assert_well_formed(ref, result)
    assert result.error is None and result.converged is None
    assert ref.error(result) <= 2000 * ref.eps


def assert_qr(A, result, k=None, rtol=None, pivoting="greedy"):
    ref = reference(A)
    Q, R, perm = result
    (m, n), r = ref.A.shape, Q.shape[1]
    limit = k or min(m, n)
    assert (Q.shape, R.shape, perm.dtype.kind) == ((m, r), (r, n), "i")
    assert Q.dtype == R.dtype == ref.dtype
    assert r == limit if rtol is None else r <= limit
    assert sorted(perm) == list(range(n))
    assert not np.tril(R, -1).any()
    assert_orthonormal(Q)

    Q, R = Q.astype(ref.A.dtype), ref.rescale(R)
    floor = 200 * ref.eps * np.linalg.norm(ref.A, axis=0).max()
    rest = ref.A[:, perm] - Q @ R
    left = np.linalg.norm(rest, axis=0)
    assert_at_most(left if r == min(m, n) else left[:r], floor, "error in a factored column")
    assert_at_most(np.abs(Q.conj().T @ rest), floor, "error in R")

    diagonal = np.abs(np.diag(R))
    near_tie = 1 + 10 * math.sqrt(ref.eps)
    if pivoting == "greedy":
        remaining = np.sqrt(np.cumsum(np.abs(R[::-1]) ** 2, axis=0)[::-1] + left**2)
        assert_at_most(remaining.max(axis=1), near_tie * diagonal + floor, "column passed over")
    if rtol is not None:
        threshold = rtol * diagonal[0] if r else 0.0
        assert np.all(diagonal > threshold * (1 - 10 * ref.eps))
        if r < limit:
            # A sketch ranks the columns only roughly.
            slack = near_tie if pivoting == "greedy" else 30
            assert_at_most(left, slack * threshold + floor, "column left out")


def assert_interp(A, result, k=None, axis=1):
    ref = reference(A)
    indices, coefficients = result
    B, C = (ref.A, coefficients) if axis == 1 else (ref.A.T, coefficients.T)
    n, r = B.shape[1], len(indices)
    assert k is None or r == k
    assert (C.shape, C.dtype, indices.dtype.kind) == ((r, n), ref.dtype, "i")
    assert len(set(indices) & set(range(n))) == r
    assert_at_most(np.abs(C), 2 + 100 * ref.eps, "coefficient")
    assert_at_most(np.abs(C[:, indices] - np.eye(r)), 100 * ref.eps, "error in the identity")
    # The bound of a strong rank-revealing QR (Gu and Eisenstat 1996).
    bound = math.sqrt(1 + 4 * r * (n - r)) * ref.value(r) + 500 * ref.eps * ref.norm
    assert spectral_norm(B - B[:, indices] @ C) <= bound


def omega(n, k, seed=0):
    return rnla.randproj_dct(np.eye(n), k, rng=seed)


def assert_projection(A, Y, k, side="right", seed=0):
    ref = reference(A)
    B, Y = (ref.A, Y) if side == "right" else (ref.A.T, Y.T)
    assert (Y.shape, Y.dtype) == ((len(B), k), ref.dtype)
    Omega = omega(B.shape[1], k, seed)
    allowed = 100 * ref.eps * ref.norm * np.linalg.norm(Omega, 2)
    assert np.linalg.norm(ref.rescale(Y) - B @ Omega) <= allowed


def assert_error_bound(A, approx, bound):
    """With ten probes, each side fails with probability under 1e-7."""
    ref = reference(A)
    if isinstance(approx, rnla.SVDResult):
        E = ref.difference(approx)
    else:
        E = ref.A - approx @ (approx.conj().T @ ref.A)
    assert isinstance(bound, float)
    true = spectral_norm(E)
    assert true - ref.floor <= bound * ref.factor
    # 10 sqrt(2/pi) times a probe's length, which complex probes may raise by sqrt(2).
    assert bound * ref.factor <= 12 * (np.linalg.norm(E) + 6 * true + ref.floor)


# Every public function, in each of its modes, behind one signature.
# `call(A, k, rng)` runs it. `check(A, result, k)` holds for rng = 0 and a rank of at most k.

Function = namedtuple("Function", "call check")


def _first_axis(A):
    """An orthonormal Q for any input, bad input included."""
    shape = (len(A),) if isinstance(A, list) else getattr(A, "shape", ())
    return np.eye(shape[0] if shape else 1, 1, dtype=np.float32)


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
}


def modes(*functions):
    return [name for name in FUNCTIONS if name.split(":")[0] in functions]


def all_but(names):
    return [name for name in FUNCTIONS if name not in names]


STREAMING = ["svd_truncated", "svd_truncated:fixed", "svdsketch", "svdsketch:qb"]
MATRIX_FREE = [*STREAMING, "estimate_error"]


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
    ref = Reference(A, center, values, isinstance(given, LinearOperator))
    if options.get("power_iters") is None:
        assert_truncated(ref, result, k, tol)
    else:
        assert_fixed_cost(ref, result, k)
    return result


def verify_sketch(A, tol=None, given=None, center=False, values=None, rng=0, **options):
    given = A if given is None else given
    result = rnla.svdsketch(given, tol, center=center, rng=rng, **options)
    ref = Reference(A, center, values, isinstance(given, LinearOperator))
    assert_sketch(ref, result, tol, options.get("power_iters"))
    return result


def bits(result):
    parts = result if isinstance(result, (tuple, rnla.SVDResult)) else [result]
    return b"".join(np.asarray(part).tobytes() for part in parts)


@contextlib.contextmanager
def recorded(category):
    """Collect the warnings of one category, for calls that may or may not give one."""
    found = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", category)
        yield found
    found.extend(w.message for w in caught if issubclass(w.category, category))


# Subprocesses

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and Linux's limits")


def run_python(source, env=None, timeout=120):
    """Run source in a fresh interpreter and return what it prints. None unsets a variable."""
    path = [str(Path(__file__).parent), *filter(None, [os.environ.get("PYTHONPATH")])]
    env = {**os.environ, "PYTHONPATH": os.pathsep.join(path), **(env or {})}
    done = subprocess.run(
        [sys.executable, "-X", "faulthandler", "-c", source],
        env={name: str(value) for name, value in env.items() if value is not None},
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def isolated(function, *args, **options):
    """Call a module-level function in a fresh interpreter. Its result travels as JSON."""
    source = (
        f"import json; from {function.__module__} import {function.__name__} as function\n"
        f"print(json.dumps(function(*{args!r})))"
    )
    return json.loads(run_python(source, **options).splitlines()[-1])


def memory(field):
    """A line of /proc/self/status, in bytes."""
    lines = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(lines[field].split()[0])


def cap_memory_growth(extra):
    """Let this process allocate only `extra` more bytes."""
    hard = resource.getrlimit(resource.RLIMIT_DATA)[1]
    resource.setrlimit(resource.RLIMIT_DATA, (memory("VmData") + extra, hard))
    with pytest.raises(MemoryError):
        np.empty(2 * extra, np.uint8)
