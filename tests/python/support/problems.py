"""The promises of eigh_truncated, lstsq, cur and StreamingSVD, as assertions, and some problems."""

import numpy as np
import scipy.sparse

import rnla

from .matrices import double, eps, noise, orthonormal
from .promises import (
    Reference,
    assert_at_most,
    assert_orthonormal,
    assert_signs,
    assert_streamed,
    reference,
)


def hermitian(values, dtype="float64", seed=0):
    Q = orthonormal(len(values), len(values), double(dtype), seed)
    A = (Q * values) @ Q.conj().T
    return ((A + A.conj().T) / 2).astype(dtype)


def laplacian(adjacency):
    adjacency = scipy.sparse.csr_array(adjacency + adjacency.T)
    return scipy.sparse.csr_array(scipy.sparse.diags(adjacency.sum(axis=1)) - adjacency)


def path_laplacian(n):
    """And its eigenvalues."""
    return laplacian(scipy.sparse.eye(n, k=1)), 4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2


def assert_eigenpairs(A, result, k, which="largest", tol=1e-6, values=None):
    """A is dense, or sparse with all its `values` given."""
    dtype = A.dtype
    A = A.astype(double(dtype))
    values = np.sort(np.linalg.eigvalsh(A) if values is None else values)
    size = abs(values).max() or 1.0
    found, V = result
    assert result.converged is True
    assert (found.shape, V.shape) == ((k,), (A.shape[0], k))
    assert (found.dtype, V.dtype) == (np.finfo(dtype).dtype, dtype)
    assert_orthonormal(V)
    assert_signs(V.T, imaginary=0)

    found, floor = found.astype(float) / size, 500 * eps(dtype)
    residuals = np.linalg.norm(A @ V.astype(A.dtype) / size - V * found, axis=0)
    assert_at_most(residuals, tol * abs(found) + floor, "residual")
    assert_at_most(abs(result.residuals / size - residuals), residuals / 10 + floor / 4, "report")
    rank = {"largest": np.negative, "smallest": np.positive, "magnitude": lambda x: -abs(x)}[which]
    assert (np.diff(rank(found)) >= 0).all()
    true = np.sort(rank(values / size))[:k]
    assert_at_most(abs(rank(found) - true), 5 * tol * abs(true) + floor, "error in the values")


def least_squares(m, n, condition, residual, dtype="float64", leverage=False):
    """A, and a b whose residual is that many times its fitted part."""
    wide = double(dtype)
    weights = np.where(np.arange(m) < n // 2, 1e6 if leverage else 1, 1)[:, None]
    U = np.linalg.qr(noise(m, n + 1, wide, 1) * weights)[0]
    A = (U[:, :n] * np.geomspace(1, 1 / condition, n)) @ orthonormal(n, n, wide, 2)
    b = A @ noise(n, 1, wide, 3)[:, 0]
    return A.astype(dtype), (b + residual * np.linalg.norm(b) * U[:, n]).astype(dtype)


def backward_error(A, b, x, damp=0.0):
    """Karlson and Waldén's estimate, by LAPACK's SVD, of a residual in extended precision."""
    size, extended = np.linalg.norm(A), np.result_type(A, b, np.longdouble)
    wide = double(np.result_type(A, b))
    r = b.astype(extended) - A.astype(extended) @ x.astype(extended)
    gradient = (A.astype(extended).conj().T @ r - damp**2 * x.astype(extended)).astype(wide)
    if not gradient.any():
        return 0.0
    length = np.linalg.norm(x.astype(wide))
    rest = np.hypot(np.linalg.norm(r.astype(wide)), damp * length)
    _, s, Vh = np.linalg.svd(A.astype(wide), full_matrices=False)
    return np.linalg.norm(Vh @ gradient / np.hypot(np.hypot(s, damp) * length, rest)) / size


def assert_least_squares(A, b, result, rank=None, converged=True):
    """For a matrix whose small values, if any count as zero, are no more than the default cut."""
    ref = reference(A)
    (m, n), x = ref.A.shape, result.x.astype(ref.A.dtype) / ref.factor
    assert isinstance(result, rnla.LstsqResult) and result.converged is converged
    assert (result.x.shape, result.x.dtype) == ((n,), ref.dtype)
    assert result.rank == rank if rank is not None else 0 <= result.rank <= min(m, n)
    true = backward_error(ref.A, b, x)
    assert true <= ref.eps * (30 if result.rank == min(m, n) else 4 * max(m, n, 8))
    assert true / 4 - 4 * ref.eps <= result.backward_error <= 10 * true + 8 * ref.eps
    terms = np.linalg.norm(b) + ref.norm * np.linalg.norm(x)
    assert abs(result.residual_norm - np.linalg.norm(b - ref.A @ x)) <= 30 * ref.eps * terms


def cur_error(A, result):
    """Relative, in the Frobenius norm, of a result that is well formed."""
    ref = reference(A)
    columns, core, rows = result
    k = len(core)
    assert core.shape == (k, k) and core.dtype == ref.dtype and np.isfinite(core).all()
    for chosen, length in zip((rows, columns), ref.A.shape, strict=True):
        assert len(set(chosen)) == len(chosen) == k and 0 <= min(chosen) <= max(chosen) < length
    product = ref.A[:, columns] @ (core.astype(ref.A.dtype) / ref.factor) @ ref.A[rows]
    return np.linalg.norm(ref.A - product) / (ref.norm or 1.0)


def assert_cur(A, result, k):
    """For a rank of at most k. The product's rounding errors grow with its condition number."""
    ref = reference(A)
    assert len(result.core) == k
    least = ref.s[ref.s >= 10 * ref.eps * ref.s[0]][-1] / ref.s[0] if ref.norm else 1
    assert cur_error(ref, result) <= min(200 * ref.eps / least, 4 * ref.eps**0.5)


def assert_stream(A, stream, k, center=False, converged=True):
    assert stream.n_rows == len(A)
    assert_streamed(Reference(A, center), stream.result(), k, stream.bound, converged)
