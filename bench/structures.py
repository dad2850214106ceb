"""Sparse matrices whose small end is wanted."""

import functools
from typing import Any

import numpy as np
import scipy.sparse
import scipy.spatial

Sparse = Any


def grid(*sides: int) -> Sparse:
    """The Laplacian, with fixed edges."""
    paths = [scipy.sparse.diags([-1.0, 2, -1], [-1, 0, 1], (n, n)) for n in sides]
    return functools.reduce(scipy.sparse.kronsum, paths).tocsr()


def _assembled(element: np.ndarray, unknowns: np.ndarray, fixed: int) -> Sparse:
    """Each row of `unknowns` has those of one element. The first few of all are fixed."""
    size = len(element)
    places = np.repeat(unknowns, size, axis=1).ravel(), np.tile(unknowns, size).ravel()
    return scipy.sparse.csr_matrix((np.tile(element.ravel(), len(unknowns)), places))[
        fixed:, fixed:
    ]


def beam(elements: int) -> Sparse:
    """The stiffness matrix of a cantilever, of elements of unit length."""
    element = np.array([[12.0, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]])
    return _assembled(element, 2 * np.arange(elements)[:, None] + np.arange(4), 2)


def elastic_body(length: int, height: int, poisson: float = 0.3) -> tuple[Sparse, Sparse]:
    """Stiffness and mass in plane stress, of unit squares. One end is fixed."""
    mass, stiffness = np.array([[2, 1], [1, 2]]) / 6, np.array([[1, -1], [-1, 1]])
    mixed, shear = np.array([[-1, -1], [1, 1]]) / 2, (1 - poisson) / 2
    xx, yy, xy = np.kron(stiffness, mass), np.kron(mass, stiffness), np.kron(mixed, mixed.T)
    coupling = poisson * xy + shear * xy.T
    elements = (
        np.block([[xx + shear * yy, coupling], [coupling.T, yy + shear * xx]]) / (1 - poisson**2),
        np.kron(np.eye(2), np.kron(mass, mass)),
    )
    corners = np.add.outer(np.arange(length) * (height + 1), np.arange(height)).reshape(-1, 1)
    nodes = corners + np.array([0, 1, height + 1, height + 2])
    unknowns = np.hstack([2 * nodes, 2 * nodes + 1])
    K, M = (_assembled(own, unknowns, 2 * (height + 1)) for own in elements)
    M.eliminate_zeros()
    return K, M


def _by_rows(weights: np.ndarray, columns: np.ndarray) -> Sparse:
    n, count = columns.shape
    offsets = np.arange(0, n * count + 1, count)
    return scipy.sparse.csr_matrix((weights.ravel(), columns.ravel(), offsets), (n, n))


def _nearest(points: np.ndarray, count: int) -> np.ndarray:
    return scipy.spatial.KDTree(points).query(points, count + 1)[1][:, 1:]


def _laplacian(edges: Sparse) -> Sparse:
    both = edges + edges.T
    return (scipy.sparse.diags(np.ravel(both.sum(axis=1))) - both).tocsr()


def neighbour_laplacian(n: int) -> Sparse:
    rng = np.random.default_rng(0)
    nearest = _nearest(rng.random((n, 2)), 6)
    return _laplacian(_by_rows(np.exp(3 * rng.standard_normal((n, 6))), nearest))


def random_laplacian(n: int) -> Sparse:
    return _laplacian(_by_rows(np.ones((n, 4)), np.random.default_rng(0).integers(n, size=(n, 4))))


def locally_linear(n: int, neighbours: int = 12) -> Sparse:
    """The matrix of locally linear embedding (Roweis and Saul 2000), for a Swiss roll."""
    rng = np.random.default_rng(0)
    turn = np.pi * (1.5 + 3 * rng.random(n))
    points = np.column_stack([turn * np.cos(turn), 21 * rng.random(n), turn * np.sin(turn)])
    nearest = _nearest(points, neighbours)
    offsets = points[nearest] - points[:, None]
    grams = offsets @ offsets.transpose(0, 2, 1)
    grams += 1e-3 * np.trace(grams, axis1=1, axis2=2)[:, None, None] * np.eye(neighbours)
    weights = np.linalg.solve(grams, np.ones((n, neighbours, 1)))[..., 0]
    left = scipy.sparse.identity(n) - _by_rows(weights / weights.sum(1, keepdims=True), nearest)
    return (left.T @ left).tocsr()


def convection(side: int) -> Sparse:
    """Diffusion on a square, with a wind."""
    wind = scipy.sparse.diags([-0.1, 0.1], [-1, 1], (side, side))
    return (grid(side, side) + scipy.sparse.kronsum(wind, wind / 2)).tocsr()


def gradient(side: int) -> Sparse:
    """The differences along the edges of a grid, whose boundary is fixed."""
    steps = [scipy.sparse.diags([1.0, -1], [0, -1], (n + 1, n)) for n in (side, side + 1)]
    eyes = [scipy.sparse.identity(n) for n in (side, side + 1)]
    parts = scipy.sparse.kron(steps[0], eyes[1]), scipy.sparse.kron(eyes[0], steps[1])
    return scipy.sparse.vstack(parts).tocsr()


def scattered(m: int, n: int, in_a_row: int = 8) -> Sparse:
    """Normal entries at random places."""
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(m), in_a_row), rng.integers(n, size=m * in_a_row)
    return scipy.sparse.csr_matrix((rng.standard_normal(m * in_a_row), places), (m, n))
