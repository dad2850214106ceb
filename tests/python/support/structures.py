"""Matrices whose small end is wanted, and the promises about it as assertions."""

import functools

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.spatial

from .matrices import double, eps
from .problems import laplacian
from .promises import assert_at_most, assert_orthonormal, assert_signs


def grid(*sides):
    """The Laplacian with fixed edges, and its eigenvalues in ascending order."""
    paths = [scipy.sparse.diags([-1.0, 2, -1], [-1, 0, 1], (n, n)) for n in sides]
    values = [4 * np.sin(np.pi * np.arange(1, n + 1) / (2 * n + 2)) ** 2 for n in sides]
    return (
        scipy.sparse.csr_array(functools.reduce(scipy.sparse.kronsum, paths)),
        np.sort(functools.reduce(np.add.outer, values), axis=None),
    )


def beam(elements, clamped=True):
    """The stiffness and mass matrices of a beam of unit length, stiffness and mass."""
    h = 1 / elements
    units = np.outer([1, h, 1, h], [1, h, 1, h])
    stiffness = [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]
    mass = [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]
    unknowns = 2 * np.arange(elements)[:, None] + np.arange(4)
    places = np.repeat(unknowns, 4, axis=1).ravel(), np.tile(unknowns, 4).ravel()
    free = slice(2 * clamped, None)
    return [
        scipy.sparse.csr_array((np.tile(own.ravel(), elements), places))[free, free]
        for own in (units * stiffness / h**3, units * mass * h / 420)
    ]


def neighbour_laplacian(n, neighbours=6):
    """Of random points in the plane, with weights that span many decades."""
    g = np.random.default_rng(0)
    points = g.random((n, 2))
    nearest = scipy.spatial.KDTree(points).query(points, neighbours + 1)[1][:, 1:].ravel()
    weights = np.exp(3 * g.standard_normal(len(nearest)))
    ends = np.repeat(np.arange(n), neighbours), nearest
    return laplacian(scipy.sparse.coo_array((weights, ends), (n, n)))


def with_phases(A, dtype):
    """In this type. If it is complex, the entries turn in a way that keeps the eigenvalues."""
    if np.dtype(dtype).kind == "c":
        phases = scipy.sparse.diags(np.exp(1j * np.arange(A.shape[0])))
        A = phases @ A @ phases.conj()
        A = (A + A.conj().T) / 2
    return scipy.sparse.csr_array(A).astype(dtype)


def _widened(A):
    return A.astype(double(A.dtype))


def _dense(A):
    return A.toarray() if scipy.sparse.issparse(A) else A


def _norm_bound(A):
    return abs(A).sum(axis=0).max()


def assert_pencil_pairs(A, M, result, k, which="largest", sigma=None, tol=1e-6, values=None):
    """Against LAPACK, unless the wanted `values` are among those given."""
    dtype = A.dtype if M is None else np.result_type(A.dtype, M.dtype)
    A = _widened(A)
    B = scipy.sparse.identity(A.shape[0], format="csr") if M is None else _widened(M)
    if values is None:
        values = scipy.linalg.eigh(_dense(A), None if M is None else _dense(B), eigvals_only=True)
    assert result.converged is True
    assert (result.eigenvalues.dtype, result.eigenvectors.dtype) == (np.finfo(dtype).dtype, dtype)
    assert result.eigenvectors.shape == (A.shape[0], k)
    assert_signs(result.eigenvectors.T, imaginary=0)
    found, V = map(_widened, result)
    levels = abs(V).T @ (abs(B) @ abs(V))
    loss = abs(V.conj().T @ (B @ V) - np.eye(k))
    assert_at_most(loss, 500 * eps(dtype) * np.maximum(levels, 1), "loss of orthogonality")

    masses = np.linalg.norm(B @ V, axis=0)
    sizes = _norm_bound(A) + (M is not None) * abs(found) * _norm_bound(B)
    floor = 500 * eps(dtype) * sizes * np.linalg.norm(V, axis=0) / masses
    residuals = np.linalg.norm(A @ V - B @ V * found, axis=0) / masses
    assert_at_most(residuals, tol * abs(found) + floor, "residual")
    assert_at_most(abs(result.residuals - residuals), residuals / 10 + floor / 50, "report")

    def rank(x):
        if sigma is not None:
            return abs(x - sigma)
        return {"largest": -x, "smallest": x, "magnitude": -abs(x)}[which]

    rounding = 4 * eps(dtype) * (abs(found) + abs(sigma or 0))
    assert (np.diff(rank(found)) >= -rounding[1:]).all()
    true = np.sort(rank(values))[:k]
    allowed = 5 * tol * np.minimum(abs(true), abs(found)) + floor + rounding
    assert_at_most(abs(rank(found) - true), allowed, "error in the values")


def assert_smallest_triplets(A, result, k, tol=1e-3, values=None):
    """Against LAPACK, unless all the `values` are given."""
    dtype, (m, n) = A.dtype, A.shape
    A = _widened(A)
    values = np.linalg.svd(_dense(A), compute_uv=False) if values is None else np.sort(values)[::-1]
    assert result.converged is True and result.error is None
    assert (result.U.shape, result.S.shape, result.Vh.shape) == ((m, k), (k,), (k, n))
    assert (result.U.dtype, result.S.dtype, result.Vh.dtype) == (
        dtype,
        np.finfo(dtype).dtype,
        dtype,
    )
    assert_orthonormal(result.U)
    assert_orthonormal(result.Vh.T)
    assert_signs(result.Vh)
    (U, S, Vh), floor = map(_widened, result), 500 * eps(dtype) * values[0]
    assert (np.diff(S) <= 0).all() and S[-1] >= 0
    assert_at_most(abs(S - values[-k:]), tol * values[-k:] + floor, "error in the values")
    V = Vh.conj().T
    residuals = np.maximum(
        np.linalg.norm(A @ V - U * S, axis=0), np.linalg.norm(A.conj().T @ U - V * S, axis=0)
    )
    assert_at_most(residuals, tol * S + floor, "residual")
    assert_at_most(abs(result.residuals - residuals), residuals / 10 + floor / 50, "report")
