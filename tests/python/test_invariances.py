"""What must not change an answer: the order of rows and columns, their units, and repeated rows."""

import numpy as np
import pytest
from support import KINDS, double, eps, hermitian, least_squares, matrix

import rnla

pytestmark = pytest.mark.parametrize("kind", ["dense", "csr"])


def orders(*lengths):
    return [np.random.default_rng(length).permutation(length) for length in lengths]


def assert_near(found, true, dtype):
    assert np.linalg.norm(found - true) <= 1e4 * eps(dtype) * np.linalg.norm(true)


def leading(A, kind, **options):
    return rnla.svd_truncated(KINDS[kind](A), 5, tol=0, rng=0, **options)


@pytest.mark.parametrize("shape", [(300, 40), (40, 300)], ids=str)
@pytest.mark.parametrize("center", [False, True])
def test_triplets(shape, center, kind, dtype):
    A = matrix(*shape, 0.7 ** np.arange(40), dtype)
    (U, S, Vh), (rows, cols) = leading(A, kind, center=center), orders(*shape)
    moved = leading(A[rows][:, cols], kind, center=center)
    repeated = leading(np.tile(A, (9, 1)), kind, center=center)
    for found, true in zip(moved, (U[rows], S, Vh[:, cols]), strict=True):
        assert_near(found, true, dtype)
    for found, true in zip(repeated, (np.tile(U, (9, 1)) / 3, 3 * S, Vh), strict=True):
        assert_near(found, true, dtype)
    assert moved.error == pytest.approx(repeated.error, rel=1e-3)


def test_scaled_columns_may_be_in_any_units(kind, dtype):
    A = matrix(300, 40, 0.7 ** np.arange(40), dtype)
    units = np.geomspace(1e-12, 1e12, 40)[orders(40)[0]]
    first, second = (leading(own, kind, scale=True) for own in (A, (A * units).astype(dtype)))
    for found, true in zip(first, second, strict=True):
        assert_near(found, true, dtype)


def test_sketches(kind, dtype):
    A, (rows, cols) = matrix(300, 40, 0.5 ** np.arange(40), dtype), orders(300, 40)
    first, *others = (
        rnla.svdsketch(KINDS[kind](own), 0.003, rng=0)
        for own in (A, A[rows][:, cols], np.tile(A, (50, 1)), A * 2.0**40)
    )
    for other in others:
        assert other.rank == first.rank and other.error == pytest.approx(first.error, rel=0.1)


@pytest.mark.parametrize("which", ["largest", "smallest", "magnitude"])
def test_eigenpairs(which, kind, dtype):
    A, (order,) = hermitian((-0.8) ** np.arange(200), dtype), orders(200)
    (values, V), (others, W) = (
        rnla.eigh_truncated(KINDS[kind](own), 4, which=which, tol=0, rng=0)
        for own in (A, A[order][:, order] * 2.0**-40)
    )
    assert_near(others * 2.0**40, values, dtype)
    assert_near(W, V[order], dtype)


@pytest.mark.parametrize("shape", [(60, 8), (8, 8), (8, 20)], ids=str)
def test_least_squares(shape, kind, dtype):
    A, b = least_squares(60, max(shape[1], 8), 10, 0.5, double(dtype))
    A, b, (rows, cols) = A[: shape[0]], b[: shape[0]], orders(*shape)

    def solve(A, b):
        return rnla.lstsq(KINDS[kind](A.astype(dtype)), b.astype(dtype), rng=0).x

    x = solve(A, b)
    assert_near(solve(A[rows][:, cols], b[rows]), x[cols], dtype)
    down, across = (2.0 ** (7 * order % 70 - 35) for order in (rows, cols))
    if shape[0] >= shape[1]:
        assert_near(solve(np.tile(A, (500, 1)), np.tile(b, 500)), x, dtype)
        assert_near(solve(A * across, b) * across, x, dtype)
    if shape[0] <= shape[1]:
        assert_near(solve(A * down[:, None], b * down), x, dtype)
    if shape[0] == shape[1]:
        assert_near(solve(A * down[:, None] * across, b * down) * across, x, dtype)
