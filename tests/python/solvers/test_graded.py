"""svd_truncated on columns in very different units."""

import numpy as np
import pytest
from scipy.sparse.linalg import LinearOperator
from support import (
    KINDS,
    Operator,
    Reference,
    assert_at_most,
    assert_truncated,
    double,
    eps,
    exactly_centred,
    in_dask_chunks,
    matrix,
    noise,
    recorded,
    true_values,
)

import rnla

every_kind = pytest.mark.parametrize("kind", [*KINDS, "dask"])


def given_as(kind, A):
    if kind != "dask":
        return KINDS[kind](A)
    pytest.importorskip("dask.array")
    return in_dask_chunks(A)


def scales(grading, n, decades):
    steps = np.arange(n)
    exponents = {
        "one": 1.0 * (steps == 0),
        "few": np.select([steps < 3, steps < 5], [1, 0.5], 0),
        "steep": np.maximum(1 - steps / 11, 0),
        "even": 1 - steps / n,
    }[grading]
    return np.random.default_rng(0).permutation(
        10 ** (decades * (exponents - 0.5)) / (1 + steps) ** 0.3
    )


def graded(m, n, grading, dtype, decades=None):
    decades = decades or (20 if eps(dtype) > 1e-10 else 60)
    return (noise(m, n, double(dtype)) * scales(grading, n, decades)).astype(dtype)


def assert_relative(A, result, tol, center=False):
    """The values are right relative to themselves, and the scores follow."""
    assert_truncated(
        Reference(A, center, matrix_free=result.error is None), result, result.rank, tol
    )
    allowed = max(tol, 1000 * eps(A.dtype))
    np.testing.assert_allclose(result.S, true_values(A, center)[: result.rank], rtol=allowed)
    U, S, Vh = (np.asarray(factor).astype(double(A.dtype)) for factor in result)
    misfit = exactly_centred(A, center) @ Vh.conj().T / S - U
    assert_at_most(np.linalg.norm(misfit, axis=0), allowed, "error in the scores")


@every_kind
@pytest.mark.parametrize("grading", ["one", "few", "steep", "even"])
@pytest.mark.parametrize(
    ("shape", "k"), [((1500, 40), 6), ((300, 150), 8), ((80, 20), 20)], ids=str
)
def test_tall(shape, k, grading, kind, dtype):
    A = graded(*shape, grading, dtype)
    for tol, center in ((0, False), (1e-3, True)):
        result = rnla.svd_truncated(given_as(kind, A), k, tol=tol, center=center, rng=0)
        assert_relative(A, result, tol, center)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("grading", ["one", "few", "steep", "even"])
@pytest.mark.parametrize(("shape", "k"), [((60, 700), 8), ((9, 30), 9)], ids=str)
def test_wide(shape, k, grading, kind, dtype):
    A = graded(*shape, grading, dtype)
    assert_relative(A, rnla.svd_truncated(KINDS[kind](A), k, tol=0, rng=0), 0)


@pytest.mark.parametrize("kind", ["dense", "csr"])
@pytest.mark.parametrize("shape", [(120, 120), (70, 500), (20, 60)], ids=str)
def test_graded_rows_of_a_wide_or_square_matrix(shape, kind, dtype):
    A = graded(*shape[::-1], "few", dtype).T
    S = rnla.svd_truncated(KINDS[kind](A), 8, tol=0, rng=0).S
    np.testing.assert_allclose(S, true_values(A)[:8], rtol=1000 * eps(dtype))


@pytest.mark.parametrize("kind", ["dense", "csc", "store"])
@pytest.mark.parametrize(("dtype", "decades"), [("float32", 30), ("float64", 280)])
@pytest.mark.parametrize("n", [12, 90])
def test_nearly_the_whole_range_of_the_type(n, dtype, decades, kind):
    A = graded(400, n, "few", dtype, decades)
    assert_relative(A, rnla.svd_truncated(KINDS[kind](A), 7, tol=0, rng=0), 0)


@every_kind
@pytest.mark.parametrize(("dtype", "decades"), [("float32", 56), ("float64", 560)])
@pytest.mark.parametrize("n", [12, 90])
def test_a_range_that_the_vectors_cannot_hold_is_reported(n, dtype, decades, kind):
    given = given_as(kind, graded(400, n, "one", dtype, decades))
    with pytest.warns(rnla.ConvergenceWarning):
        assert rnla.svd_truncated(given, 3, rng=0).converged is False


@pytest.mark.parametrize("kind", ["dense", "csr"])
def test_a_price_among_features_in_single_precision(kind):
    g = np.random.default_rng(0)
    X = g.standard_normal((3000, 150)) / np.sqrt(np.arange(1, 151))
    X[:, 0] = g.uniform(0, 3e5, 3000)
    result = rnla.svd_truncated(KINDS[kind](X.astype("float32")), 6, tol=0, center=True, rng=0)
    np.testing.assert_allclose(result.S[1:], [38.88, 32.00, 27.46, 24.82, 22.53], atol=0.006)


@pytest.mark.parametrize("kind", ["dense", "fortran", "csr", "csc", "store", "dask"])
@pytest.mark.parametrize("zeros", [0, 1])
@pytest.mark.parametrize("n", [10, 80])
def test_a_large_mean_beside_a_long_column(n, zeros, kind):
    X = noise(20_000, n) / np.arange(1, n + 1)
    X[:, 1] *= 1e7
    X[:, 2] += 2e4
    X[:zeros, 2] = 0
    X[:, 3] = 1e5
    X = X.astype("float32")
    result = rnla.svd_truncated(given_as(kind, X), 5, tol=0, center=True, rng=0)
    np.testing.assert_allclose(result.S, true_values(X, True)[:5], rtol=1000 * eps("float32"))


@every_kind
@pytest.mark.parametrize(("n", "k"), [(10, 2), (10, 4), (10, 11), (120, 2), (120, 5)])
def test_the_rounding_errors_of_a_long_column_and_its_copy_are_no_value(n, k, kind, dtype):
    A = graded(600, n, "one", dtype)
    longest = np.abs(A).max(axis=0).argmax()
    merged = A.astype(double(dtype))
    merged[:, longest] *= np.sqrt(5)
    result = rnla.svd_truncated(given_as(kind, np.c_[A, 2 * A[:, longest]]), k, tol=0, rng=0)
    np.testing.assert_allclose(result.S, np.r_[true_values(merged), 0][:k], rtol=1000 * eps(dtype))


@pytest.mark.parametrize("decades", [20, 40, 100, 200])
@pytest.mark.parametrize("copies", [[0], [1, 2], [4, 0, 3]], ids=str)
@pytest.mark.parametrize("k", [4, 6, 12])
def test_copies_far_above_a_value_never_displace_it_in_silence(k, copies, decades):
    A = noise(30, 12) * np.logspace(0, -decades, 12)
    with recorded(rnla.ConvergenceWarning) as found:
        result = rnla.svd_truncated(np.c_[A, A[:, copies]], k, rng=0)
    A[:, copies] *= np.sqrt(2)
    true = true_values(A)[:k]
    assert result.converged is not bool(found)
    if result.converged or true[-1] > 1e-26:
        assert result.converged
        np.testing.assert_allclose(result.S, true, rtol=1e-3)


@every_kind
def test_more_triplets_than_the_rank(kind, dtype):
    A = graded(300, 6, "few", dtype)
    A = np.c_[
        A, np.zeros((300, 60), dtype), np.tile(A[:, np.abs(A).max(axis=0).argmin(), None], 30)
    ]
    result = rnla.svd_truncated(given_as(kind, A), 10, tol=0, rng=0)
    true = true_values(A)[:6]
    np.testing.assert_allclose(result.S[:6], true, rtol=1000 * eps(dtype))
    assert_at_most(result.S[6:], 500 * eps(dtype) * true[-1], "tail")


def test_a_wide_dask_array_says_what_it_cannot_reach():
    A = graded(40, 300, "few", "float64")
    with pytest.warns(rnla.ConvergenceWarning, match="columns of this wide Dask array"):
        assert rnla.svd_truncated(given_as("dask", A), 8, rng=0).converged is False
    assert rnla.svd_truncated(given_as("dask", A), 3, rng=0).converged


def test_an_operator_that_rounds_at_the_scale_of_its_norm_is_reported():
    A, Q = graded(200, 60, "one", "float64", 15), matrix(60, 60, "flat")
    mixed = A @ Q
    given = LinearOperator(
        A.shape, lambda x: mixed @ (Q.T @ x), lambda y: Q @ (mixed.T @ y), dtype=float
    )
    with pytest.warns(rnla.ConvergenceWarning, match="inexact operators"):
        assert rnla.svd_truncated(given, 4, tol=1e-6, rng=0).converged is False


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["dense", "csr", "store"])
def test_a_cap_never_passes_off_noise_as_values(kind):
    A = graded(300, 150, "few", "float64")
    true = true_values(A)[:8]
    for max_iters in [*range(1, 16), 200]:
        with recorded(rnla.ConvergenceWarning) as found:
            result = rnla.svd_truncated(KINDS[kind](A), 8, max_iters=max_iters, rng=0)
        assert result.converged is not bool(found)
        assert result.U.shape == (300, 8)
        assert found or np.allclose(result.S, true, rtol=1e-3, atol=0), max_iters
    assert result.converged


def test_small_values_of_ungraded_columns_cost_no_second_search():
    steep, mild = (Operator(matrix(400, 300, ratio ** np.arange(300))) for ratio in (0.3, 0.8))
    for operator in (steep, mild):
        rnla.svd_truncated(operator, 12, tol=0, rng=0)
    assert steep.columns <= mild.columns


@pytest.mark.parametrize("kind", ["dense", "csr", "store"])
def test_an_empty_row_does_not_pass_for_the_grading(kind, dtype):
    A = graded(14, 200, "few", dtype)
    A[5] = 0
    assert_relative(A, rnla.svd_truncated(KINDS[kind](A), 7, tol=0, rng=0), 0)


@pytest.mark.parametrize("grading", ["one", "few", "steep", "even"])
@pytest.mark.parametrize("decades", [6, 25])
def test_nearly_every_value_of_a_wide_table_takes_no_iteration(grading, decades, dtype):
    A = graded(70, 200, grading, dtype, decades)
    for k, center in ((70, False), (66, True)):
        steps = []
        result = rnla.svd_truncated(
            A,
            k,
            tol=0,
            center=center,
            rng=0,
            progress=lambda step, _, seen=steps: seen.append(step),
        )
        assert_relative(A, result, 0, center)
        assert len(steps) <= 4


@pytest.mark.parametrize("decades", [40, 100, 250])
@pytest.mark.parametrize("factor", [0, 1], ids=["zero", "copy"])
def test_a_dependent_row_of_a_wide_table_costs_the_others_nothing(decades, factor):
    A = noise(30, 40) * np.random.default_rng(0).permutation(np.logspace(0, -decades, 40))
    A[0] = factor * A[1]
    others = A[1:] * np.r_[np.sqrt(1 + factor), np.ones(28)][:, None]
    S = rnla.svd_truncated(A, 30, rng=0).S
    np.testing.assert_allclose(S[:29], true_values(others), rtol=1e-12)
