"""The library's promises, written as assertions.

References come from a construction, LAPACK or mpmath, and are worked out in double precision.
"""

import functools
import math

import numpy as np
import pytest

import rnla

from .matrices import double, eps


def working_dtype(dtype):
    dtype = np.dtype(dtype).newbyteorder("=")
    return np.dtype("float64") if dtype.kind in "biu" else np.result_type(dtype, np.float32)


class Reference:
    """The matrix that a call should have factored, scaled near 1 so that squares are safe.

    `values` are its singular values, if they are known. `matrix_free` says that the call saw
    only products, and so could not know the norm. `scale` holds the divisors of the columns.
    """

    def __init__(self, A, center=False, values=None, matrix_free=False, scale=None):
        self.original = A = np.asarray(A)
        self.dtype = working_dtype(A.dtype)
        self.real_dtype = np.finfo(self.dtype).dtype
        self.eps = eps(self.dtype)
        self.matrix_free = matrix_free
        self.A = A.astype(double(self.dtype))
        self.scale = 1.0 if scale is None else np.asarray(scale, float)
        self.A /= self.scale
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
            # NumPy's running sum leaves this much of the means in the reference itself.
            self.centring_noise += math.sqrt(len(A)) * np.linalg.norm(self.A.mean(axis=0))
            self.mean += self.A.mean(axis=0)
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


def expected_scale(A, center, scale):
    """The divisors that the argument `scale` stands for."""
    if scale is not True:
        return None if scale is False else scale
    A = np.asarray(A).astype(double(working_dtype(A.dtype)))
    sizes = np.abs(A).max(axis=0)
    A = A / np.where(sizes > 0, sizes, 1)
    rms = np.sqrt(np.mean(np.abs(A - center * A.mean(axis=0)) ** 2, axis=0))
    return np.where(rms > 1e-14, rms * sizes, 1)


def reference_for(A, result, center, scale, values=None, matrix_free=False):
    """It checks the result's divisors, and then takes them as they are."""
    expected = expected_scale(A, center, scale)
    if expected is None:
        assert result.scale is None
    else:
        assert result.scale.dtype == result.S.dtype
        np.testing.assert_allclose(np.asarray(result.scale), expected, eps(result.S.dtype) ** 0.6)
    return Reference(A, center, values, matrix_free, result.scale)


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


def assert_signs(rows, imaginary=4):
    """Where entries tie for largest, any of them may be the positive one."""
    sizes, unit = np.abs(rows), eps(rows.dtype)
    largest = sizes >= (1 - 20 * unit) * sizes.max(axis=1, keepdims=True)
    positive = (rows.real > 0) & (np.abs(rows.imag) <= imaginary * unit * rows.real)
    assert np.all(np.any(largest & positive, axis=1)), "sign convention"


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
    assert_signs(Vh)
    if ref.mean is None:
        assert result.mean is None
    else:
        assert result.mean.shape == (n,)
        mean = ref.rescale(np.asarray(result.mean) / ref.scale)
        assert_at_most(np.abs(mean - ref.mean), 50 * ref.eps, "mean's error")


def assert_reported_error(ref, result, within=math.inf):
    true = ref.error(result)
    allowed = min(max(0.01 * true, 10 * math.sqrt(ref.eps)), within)
    centring = ref.centring_noise / (ref.norm or 1.0)
    assert abs(result.error - true) <= allowed + centring
    # Only lazy input may overstate it, but nothing may flatter.
    assert result.error >= true - max(0.1 * true, 50 * ref.eps) - centring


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


def assert_streamed(A, result, k, bound=0.0, converged=True):
    ref = reference(A)
    rank = min(k, *ref.A.shape)
    assert result.U is None
    assert result.Vh.shape == (rank, ref.A.shape[1])
    assert (result.Vh.dtype, result.S.dtype) == (ref.dtype, ref.real_dtype)
    assert result.converged is (None if bound else converged)
    assert_orthonormal(result.Vh.T)
    assert_signs(result.Vh)

    S, true, bound = ref.rescale(result.S), ref.s[:rank], bound * ref.factor
    rounding = 200 * ref.eps * ref.s[0] ** 2 + ref.centring_noise**2
    assert_at_most(S**2, true**2 + rounding, "square")
    assert_at_most(true**2, S**2 + bound**2 + rounding, "true square")
    V = result.Vh.conj().T
    defects = ref.A.conj().T @ (ref.A @ V) - V * S**2
    assert_at_most(np.linalg.norm(defects, axis=0), bound**2 + rounding, "defect")
    assert ref.norm**2 * abs(result.error**2 - 1) == pytest.approx(
        np.sum(S**2), rel=1e-4, abs=rounding
    )
    if ref.mean is None:
        assert result.mean is None
    else:
        assert_at_most(np.abs(ref.rescale(result.mean) - ref.mean), 50 * ref.eps, "mean's error")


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
