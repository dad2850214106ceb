"""lstsq where rounding could decide the answer: single precision, many rows, and graded rows."""

import warnings

import numpy as np
import pytest
import scipy.sparse
from support import KINDS, LAZY_KINDS, double, eps, forcing_lstsq, least_squares, noise

import rnla

norm = np.linalg.norm
EVERY_KIND = {name: (KINDS | LAZY_KINDS)[name] for name in ("dense", "fortran", "csr", "csc")}
EVERY_KIND |= {name: LAZY_KINDS[name] for name in list(LAZY_KINDS)[:2]}


def lstsq(A, b, **options):
    return rnla.lstsq(A, b, rng=0, **options)


def exact(A, b, damp=0.0):
    """The solution of least norm, as the limit of ridge regression."""
    mpmath = pytest.importorskip("mpmath")
    with mpmath.workdps(400):
        A, b = (mpmath.matrix(own.astype(double(own.dtype)).tolist()) for own in (A, b))
        ridge = mpmath.mpf(damp or 1e-80) ** 2 * mpmath.eye(A.cols)
        return np.array(mpmath.lu_solve(A.H * A + ridge, A.H * b).tolist(), complex)[:, 0]


def assert_near(x, true, error):
    assert norm(x - true) <= error * norm(true)


@pytest.mark.parametrize("kind", EVERY_KIND)
@pytest.mark.parametrize(("damp", "true"), [(0.01, [-1000.65, 0.50033]), (0, [-1000.79, 0.50039])])
def test_a_trend_on_the_year_in_single_precision(kind, damp, true):
    g = np.random.default_rng(0)
    year = g.integers(1990, 2025, 30000)
    A = np.column_stack([np.ones(30000), year]).astype("f")
    b = (0.5 * (year - 2000) + g.standard_normal(30000)).astype("f")
    result = lstsq(EVERY_KIND[kind](A), b, damp=damp)
    np.testing.assert_allclose(result.x, true, rtol=2e-5)
    assert (result.x.dtype, result.rank, result.converged) == (np.float32, 2, True)


@pytest.mark.parametrize("dtype", ["f", "F"])
@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize("damp", [0, 1e-7, 1e-3])
@pytest.mark.parametrize("condition", [10, 1e3, 1e5, 1e6])
def test_single_precision_gives_the_answer_of_its_entries(condition, damp, wide, dtype):
    A, b = least_squares(200, 8, condition, 0.1, dtype)
    A, b = (A.T, b[:8]) if wide else (A, b)
    U, s, Vh = np.linalg.svd(A.astype(double(dtype)), full_matrices=False)
    true = Vh.conj().T @ (s / (s**2 + damp**2) * (U.conj().T @ b))
    result = lstsq(A, b, damp=damp)
    assert (result.x.dtype, result.rank, result.converged) == (np.dtype(dtype), 8, True)
    assert_near(result.x, true, 2e-4)


def test_a_rank_that_only_the_rounding_of_the_entries_fills_is_short():
    A = (noise(500, 4) @ noise(4, 9, seed=1)).astype("f")
    with pytest.warns(rnla.RankWarning, match="rank 4, not 9"):
        result = lstsq(A, A @ np.ones(9, "f"))
    assert_near(result.x, np.linalg.pinv(A, 1e-5) @ A @ np.ones(9), 1e-5)


@pytest.mark.parametrize(("dtype", "condition"), [("f", 10), ("f", 1e5), ("d", 1e11)])
def test_repeating_the_rows_changes_nothing(dtype, condition):
    A, b = least_squares(50, 5, condition, 0, dtype)
    result = lstsq(np.tile(A, (20000, 1)), np.tile(b, 20000))
    assert result.rank == 5
    assert_near(result.x, exact(A, b), min(1e-4, 30 * eps(dtype) * condition))


@pytest.mark.parametrize("kind", EVERY_KIND)
@pytest.mark.parametrize("dtype", "fd")
def test_dependent_columns_are_found_among_a_million_rows(kind, dtype):
    groups = np.random.default_rng(0).integers(0, 4, 10**6)
    A = np.column_stack([np.ones(10**6), np.eye(4)[groups]]).astype(dtype)
    with pytest.warns(rnla.RankWarning, match="rank 4, not 5"):
        result = lstsq(EVERY_KIND[kind](A), (groups + 1).astype(dtype))
    assert_near(result.x, [2, -1, 0, 1, 2], 1000 * eps(dtype))


@pytest.mark.parametrize("damp", [1e-9, 1e-7, 1e-4])
@pytest.mark.parametrize("dtype", "fd")
@pytest.mark.parametrize("decades", [0, 20])
def test_slight_damping_leaves_the_null_vectors_out(damp, dtype, decades):
    g = np.random.default_rng(0)
    A = g.integers(-4, 5, (40, 2)) @ g.integers(-4, 5, (2, 4))
    A = (A * 2.0 ** -g.integers(0, decades + 1, (40, 1))).astype(dtype)
    b = g.standard_normal(40).astype(dtype)
    assert_near(lstsq(A, b, damp=damp).x, exact(A, b, damp), max(1e-9, 100 * eps(dtype)))


@pytest.mark.parametrize("kind", ["dense", "csr"])
def test_single_precision_keeps_a_tiny_value_that_each_entry_settles(kind):
    A = (np.eye(40) - 2 * np.eye(40, k=1)).astype("f")  # its last value is 1e-12
    b = noise(40, 1, "f")[:, 0]
    assert_near(lstsq(KINDS[kind](A), b).x, exact(A, b), 1e-3)


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_tiny_equation_counts_in_either_order(order):
    A, b = np.array([[1e-14, 2e-14, 3e-14], [1, 0, -2]]), np.array([1e-14, 1])
    assert_near(lstsq(A[order], b[order]).x, np.array([29, 20, -8]) / 45, 1e-14)


def row_sizes(pattern, m, decades, g):
    if pattern == "spread":
        return 10.0 ** g.permutation(np.linspace(-decades, 0, m))
    return np.where(g.permutation(m) < 2, 1, 10.0**-decades) ** (1 if pattern == "heavy" else -1)


@pytest.mark.parametrize("shape", [(5, 9), (7, 7), (40, 6)])
@pytest.mark.parametrize("pattern", ["spread", "heavy", "light"])
@pytest.mark.parametrize("decades", [8, 14, 25])
def test_rows_in_any_units_and_order(shape, pattern, decades, dtype):
    g = np.random.default_rng(decades)
    sizes = row_sizes(pattern, shape[0], decades, g)
    A = (sizes[:, None] * noise(*shape, double(dtype))).astype(dtype)
    b = (sizes * noise(shape[0], 1, double(dtype), 1)[:, 0]).astype(dtype)
    true, order = exact(A, b), g.permutation(shape[0])
    for name, kind in EVERY_KIND.items():
        if name not in LAZY_KINDS or shape[0] >= shape[1]:
            result = lstsq(kind(A[order]), b[order])
            assert (result.rank, result.converged) == (min(shape), True)
            assert_near(result.x, true, max(1e-10, 1000 * eps(dtype)))
            assert result.cond >= np.linalg.cond(A.astype(double(dtype))) ** 0.5 / 10


@pytest.mark.parametrize("shape", [(6, 9), (30, 6)])
@pytest.mark.parametrize("damp", [0, 0.5])
@pytest.mark.parametrize("kind", ["dense", "csr"])
@pytest.mark.parametrize("weight", [2.0**30, 2.0**50])
def test_heavy_rows_that_repeat_and_disagree(shape, damp, kind, weight):
    A, b = noise(*shape), noise(shape[0], 1, seed=1)[:, 0]
    A[4] = A[2]
    A[[2, 4]] *= weight
    b[[2, 4]] *= weight
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", rnla.RankWarning)
        result = lstsq(KINDS[kind](A), b, damp=damp)
    assert result.converged and result.rank == np.linalg.matrix_rank(A / norm(A, axis=1)[:, None])
    assert_near(result.x, exact(A, b, damp), 1e-10)
    assert result.residual_norm == pytest.approx(norm(A @ result.x - b))


@pytest.mark.parametrize("constraint", [[1, 1, 0, 0, 0], [0, 0, 1, 0, 0]])
@pytest.mark.parametrize("units", [0, 12])
def test_a_constraint_by_a_heavy_weight(constraint, units):
    A = np.vstack([noise(60, 5), 1e15 * np.array(constraint), np.zeros(5)])
    b = np.append(noise(60, 1, seed=1), [1e15, 3])
    scales = np.logspace(0, -units, 5)
    assert_near(lstsq(A * scales, b).x * scales, exact(A, b), 1e-10)


def test_a_row_that_has_cancelled_adds_no_rank():
    X = noise(200, 3) @ noise(3, 5, seed=1)
    X[0] = X[1:].mean(axis=0) + 1e-5 * X[1]
    A = X - X.mean(axis=0)
    with pytest.warns(rnla.RankWarning, match="rank 3, not 5"):
        result = lstsq(A, X[:, 0])
    assert_near(result.x, np.linalg.pinv(A, 1e-10) @ X[:, 0], 1e-10)


@pytest.mark.slow
def test_a_wide_sparse_matrix_with_a_repeated_row_is_not_made_dense():
    A = scipy.sparse.random(60, 40000, 0.02, "csr", rng=0)[[0, *range(60)]]
    b = A @ np.ones(40000)
    with forcing_lstsq() as taken, pytest.warns(rnla.RankWarning):
        result = lstsq(A, b)
    assert (taken, result.rank) == (["sketch"], 60)
    assert_near(result.x, np.linalg.pinv(A.toarray(), 1e-10) @ b, 1e-12)
