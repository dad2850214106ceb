"""Each method of svd_truncated keeps the promises, and the plan moves between them."""

import numpy as np
import pytest
from scipy import sparse
from support import (
    Reference,
    assert_at_most,
    assert_orthonormal,
    assert_truncated,
    assert_values,
    eps,
    matrix,
    noise,
    true_values,
)

from rnla import _core
from rnla._core import Method
from rnla._inputs import as_input
from rnla._truncated import checked_result

LAYOUTS = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "csr": sparse.csr_array,
    "csc": sparse.csc_array,
}


def solve(given, k, tol=1e-3, center=False, seed=0, **options):
    """The result, and the methods that ran."""
    source, goal = as_input(given), _core.Goal(k=k, tol=tol, **options)
    operator = source.operator_for(goal, center)
    fields = _core.svd_truncated(operator, goal, start=None, seed=seed, progress=None)
    methods = fields["methods"]
    assert methods[0] == (options.get("method") or methods[0])
    return checked_result(source, goal, fields), methods


def with_means(A, size):
    return A + (size * A.std() * noise(1, A.shape[1], A.dtype)).astype(A.dtype)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(330, 70), (70, 330)], ids=str)
@pytest.mark.parametrize("center", [False, True])
def test_every_method_keeps_the_promises(layout, shape, center, dtype):
    A = with_means(matrix(*shape, "inverse", dtype), 3)
    A[np.random.default_rng(0).random(shape) < 0.5] = 0
    ref = Reference(A, center)
    can_widen = layout in "CF" and eps(dtype) > eps(float)
    others = {Method.ROUNDED_LANCZOS, Method.WARM_START, None if can_widen else Method.WIDENED_GRAM}
    for method in set(Method.__members__.values()) - others:
        for tol in (1e-3, 0):
            result, _ = solve(LAYOUTS[layout](A), 7, tol, center, method=method)
            assert_truncated(ref, result, 7, tol)


@pytest.mark.parametrize("layout", ["C", "F"])
@pytest.mark.parametrize("shape", [(2100, 501), (501, 2100)], ids=str)
@pytest.mark.parametrize(("means", "scale"), [(None, 1), (1e6, 1), (3, 1e-60), (None, 1e60)])
def test_single_precision_passes_are_certified_in_double(layout, shape, means, scale):
    A = scale * with_means(matrix(*shape, "inverse"), means or 0)
    given, center = LAYOUTS[layout](A), means is not None
    result, methods = solve(given, 12, center=center, method=Method.ROUNDED_LANCZOS)
    assert methods == [Method.ROUNDED_LANCZOS]
    assert_truncated(Reference(A, center), result, 12)


@pytest.mark.parametrize("layout", ["csr", "csc"])
@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("center", [False, True])
def test_single_precision_passes_over_sparse_entries(layout, dtype, center):
    rng = np.random.default_rng(0)
    A = sparse.random_array((40000, 17000), density=1e-4, dtype=dtype, rng=rng)
    A = (A @ sparse.diags_array(np.arange(1, 17001) ** -0.5)).asformat(layout)
    result, methods = solve(A, 5, center=center, method=Method.ROUNDED_LANCZOS)
    exact, _ = solve(A, 5, 1e-8, center, method=Method.TWO_SIDED_LANCZOS)
    assert methods == [Method.ROUNDED_LANCZOS]
    np.testing.assert_allclose(result.S, exact.S, rtol=1e-5)
    U, S, Vh = result
    image = A.conj().T @ U - (np.outer(result.mean.conj(), U.sum(axis=0)) if center else 0)
    assert_at_most(np.linalg.norm(image - Vh.conj().T * S, axis=0), 1e-3 * S, "residual")


@pytest.mark.parametrize(("values", "tol"), [("geometric", 1e-3), ("inverse", 1e-9)])
def test_single_precision_gives_way_where_it_cannot_reach(values, tol):
    A = matrix(2100, 501, 0.5 ** np.arange(501) if values == "geometric" else values)
    result, methods = solve(A, 16, tol, method=Method.ROUNDED_LANCZOS)
    assert methods[0] == Method.ROUNDED_LANCZOS != methods[-1]
    assert_truncated(A, result, 16, tol)


def test_single_precision_skips_no_value_just_over_a_flat_bulk():
    values = np.r_[30, np.full(3, 1.006), np.linspace(1, 0.99, 497)]
    A = matrix(2100, 501, values)
    for seed in range(5):
        result, _ = solve(A, 5, seed=seed, method=Method.ROUNDED_LANCZOS)
        np.testing.assert_allclose(result.S, values[:5], rtol=5e-3)


def test_slow_lanczos_is_given_up_for_the_gram_route():
    # A few rows show the first values, but not how flat the others are.
    values = np.r_[30 / np.arange(1, 6), np.linspace(1, 0.9, 1195)]
    A = matrix(4000, 1200, values, "float32")
    result, methods = solve(A, 12, 1e-6)
    assert methods == [Method.ONE_SIDED_LANCZOS, Method.GRAM_ROUTE]
    assert_truncated(Reference(A, values=values), result, 12, 1e-6)


@pytest.mark.parametrize(
    ("values", "method"),
    [
        (np.arange(1, 201) ** -0.5, Method.GRAM_ROUTE),
        (0.5 ** np.arange(200), Method.TWO_SIDED_LANCZOS),
    ],
)
def test_the_first_choice_depends_on_the_values(values, method):
    assert solve(matrix(10000, 200, values), 40)[1] == [method]


def tables(rng, dtype):
    """Among them, entries whose rounding errors all fall the same way."""
    m, n = 6000, 60
    yield with_means(matrix(m, n, "inverse", dtype), 1e3)
    yield matrix(m, n, np.logspace(0, -3.3, n), dtype)
    yield (0.1 * (rng.random((m, n)) < np.logspace(-0.3, -2, n))).astype(dtype)
    yield (0.3 * (rng.random((m, 1)) < 0.5) + 0.01 * (rng.random((m, n)) < 0.1)).astype(dtype)
    yield np.c_[matrix(m, n - 3, "inverse", dtype), np.full((m, 3), 0.1)].astype(dtype)


@pytest.mark.parametrize("layout", ["C", "csr"])
@pytest.mark.parametrize("center", [False, True])
def test_right_vectors_alone_keep_the_promises(layout, center, dtype):
    omitted = 0
    for A in tables(np.random.default_rng(0), dtype):
        ref = Reference(np.asfortranarray(A), center)  # NumPy sums such columns pairwise
        for k, method in [(5, Method.ONE_SIDED_LANCZOS), (25, Method.GRAM_ROUTE), (60, None)]:
            result, _ = solve(LAYOUTS[layout](A), k, 0, center, left_vectors=False, method=method)
            if result.U is not None:
                result.error = ref.error(result)  # the estimators measure what is left themselves
                assert_truncated(ref, result, k, 0)
                continue
            omitted += 1
            assert_values(ref, result.S)
            V, S = result.Vh.conj().T.astype(ref.A.dtype), ref.rescale(result.S)
            assert_orthonormal(result.Vh.T)
            defects = np.linalg.norm(ref.A.conj().T @ (ref.A @ V) - V * S**2, axis=0)
            # A zero value's u is free, so there only A·v has to be small.
            of_storing_v = np.where(S > ref.floor, 1 / 4, 8) * eps(dtype) * S[0] ** 2
            assert_at_most(defects, ref.floor * S + of_storing_v, f"residual of {k}")
    assert omitted >= 2


@pytest.mark.parametrize("layout", ["C", "csr"])
@pytest.mark.parametrize("k", [4, 30])
def test_mixed_units_need_no_left_vectors(layout, k, dtype):
    A = noise(3000, 30, dtype) * np.logspace(0, -5, 30).astype(dtype)
    result, _ = solve(LAYOUTS[layout](A), k, 0, left_vectors=False, method=Method.GRAM_ROUTE)
    assert result.U is None
    np.testing.assert_allclose(result.S, true_values(A)[:k], rtol=100 * eps(dtype))


SINGLE = ["float32", "complex64"]


@pytest.mark.parametrize("single", SINGLE)
@pytest.mark.parametrize("layout", ["C", "F"])
@pytest.mark.parametrize("shape", [(900, 90), (90, 900)], ids=str)
@pytest.mark.parametrize("center", [False, True])
def test_a_widened_gram_matrix_keeps_values_that_squaring_would_blur(layout, shape, center, single):
    rank_20 = np.r_[np.ones(20), np.zeros(70)]
    for values, scale in [
        (np.logspace(0, -4, 90), 1e30),
        (np.logspace(0, -9, 90), 1e-25),
        (rank_20, 1),
    ]:
        A = with_means(matrix(*shape, values, single), 1) * np.float32(scale)
        for k in (60, 90):
            result, methods = solve(LAYOUTS[layout](A), k, 0, center, method=Method.WIDENED_GRAM)
            assert methods[0] == Method.WIDENED_GRAM
            assert_truncated(Reference(A, center), result, k, 0)


@pytest.mark.parametrize("single", SINGLE)
@pytest.mark.parametrize("k", [120, 200])
def test_blurred_single_precision_tables_take_the_gram_matrix_in_double(k, single):
    A = matrix(8000, 200, np.logspace(0, -4, 200), single)
    A[:, [7, 100]] = 0
    result, methods = solve(A, k, 0, left_vectors=False)
    assert methods[-1] == Method.WIDENED_GRAM and result.U is None
    true = np.linalg.svd(A.astype(complex), compute_uv=False)
    np.testing.assert_allclose(result.S, true[:k], rtol=2 * eps(single), atol=1e-15)
    assert result.error == pytest.approx(
        np.linalg.norm(true[k:]) / np.linalg.norm(true), 1e-6, 1e-7
    )
    assert_orthonormal(result.Vh.T)


@pytest.mark.parametrize("k", [8, 14, 20])
@pytest.mark.parametrize("method", [Method.GRAM_ROUTE, Method.WIDENED_GRAM])
def test_a_remainder_of_rounding_noise_does_not_stall(k, method):
    A = matrix(170, 260, "hundredths", "complex64")
    result, _ = solve(A, k, 0, method=method)
    assert_truncated(Reference(A), result, k, 0)


def test_equal_counts_do_not_add_up_their_rounding_errors():
    rng = np.random.default_rng(0)
    A = np.log(2) * (rng.random((60000, 40)) < np.geomspace(0.02, 0.5, 40))
    given = sparse.csr_array(A)
    result, methods = solve(given, 8, 0, True, left_vectors=False, method=Method.GRAM_ROUTE)
    assert methods == [Method.GRAM_ROUTE] and result.U is None
    mean = np.log(2) * np.count_nonzero(A, axis=0) / len(A)
    np.testing.assert_allclose(result.mean, mean, rtol=4 * eps("float64"))
    assert_values(A - mean, result.S)


def test_a_column_too_short_to_square_is_not_taken_for_zero():
    A = noise(3000, 8) * np.r_[np.ones(6), 0, 1e-200]
    result, _ = solve(A, 8, 0, left_vectors=False, method=Method.GRAM_ROUTE)
    np.testing.assert_allclose(result.S[:7], true_values(A)[:7], rtol=1e-12)


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_an_outlier_among_the_sampled_rows_costs_the_means_nothing(dtype):
    A = noise(300000, 4, dtype)
    A[0] *= [1, 1e3, 1e5, 1]
    result, _ = solve(A, 4, 0, True, left_vectors=False, method=Method.GRAM_ROUTE)
    mean = np.asfortranarray(A).mean(axis=0, dtype=float)
    triangle = np.linalg.qr(A - mean, mode="r")  # gejsv sorts so many rows very slowly
    np.testing.assert_allclose(result.S, true_values(triangle), rtol=100 * eps(dtype))
    np.testing.assert_allclose(result.mean, mean, atol=100 * eps(dtype))
