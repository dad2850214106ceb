"""Each route of svd_truncated keeps the promises, and the plan moves between them."""

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import LinearOperator
from support import (
    ROUTES,
    Reference,
    assert_at_most,
    assert_orthonormal,
    assert_truncated,
    assert_values,
    eps,
    forcing,
    matrix,
    noise,
    true_values,
)

import rnla

LAYOUTS = {
    "C": np.ascontiguousarray,
    "F": np.asfortranarray,
    "csr": sparse.csr_array,
    "csc": sparse.csc_array,
}
real_types = pytest.mark.parametrize("dtype", ["float32", "float64"])


def solve(given, k, tol=1e-3, center=False, seed=0, first=None):
    """The result, and the routes that were taken."""
    with forcing(first) as taken:
        result = rnla.svd_truncated(given, k, tol=tol, center=center, rng=seed)
    assert first in (None, taken[0])
    return result, taken


def fit(given, k, center=False, first=None):
    """The same for an estimator at working precision, which needs no left vectors."""
    estimators = pytest.importorskip("rnla.sklearn")
    # A sketch of every column is exact in scikit-learn.
    options = {"n_oversamples": given.shape[1], "random_state": 0}
    with forcing(first) as taken:
        model = (estimators.PCA if center else estimators.TruncatedSVD)(k, **options).fit(given)
    assert first in (None, taken[0])
    return model, taken


def with_means(A, size):
    return A + (size * A.std() * noise(1, A.shape[1], A.dtype)).astype(A.dtype)


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("shape", [(330, 70), (70, 330)], ids=str)
@pytest.mark.parametrize("center", [False, True])
def test_every_route_keeps_the_promises(layout, shape, center, dtype):
    A = with_means(matrix(*shape, "inverse", dtype), 3)
    A[np.random.default_rng(0).random(shape) < 0.5] = 0
    ref = Reference(A, center)
    has_double = layout in "CF" and eps(dtype) > eps(float)
    others = {"Lanczos in single", "warm start", None if has_double else "Gram matrix in double"}
    for first in (name for name in ROUTES if name not in others):
        for tol in (1e-3, 0):
            result, _ = solve(LAYOUTS[layout](A), 7, tol, center, first=first)
            assert_truncated(ref, result, 7, tol)


@pytest.mark.parametrize("layout", ["C", "F"])
@pytest.mark.parametrize("shape", [(2100, 501), (501, 2100)], ids=str)
@pytest.mark.parametrize(("means", "scale"), [(None, 1), (1e6, 1), (3, 1e-60), (None, 1e60)])
def test_single_precision_passes_are_certified_in_double(layout, shape, means, scale):
    A = scale * with_means(matrix(*shape, "inverse"), means or 0)
    given, center = LAYOUTS[layout](A), means is not None
    result, taken = solve(given, 12, center=center, first="Lanczos in single")
    assert taken == ["Lanczos in single"]
    assert_truncated(Reference(A, center), result, 12)


@pytest.mark.parametrize("layout", ["csr", "csc"])
@pytest.mark.parametrize("dtype", ["float64", "complex128"])
@pytest.mark.parametrize("center", [False, True])
def test_single_precision_passes_over_sparse_entries(layout, dtype, center):
    rng = np.random.default_rng(0)
    A = sparse.random_array((40000, 17000), density=1e-4, dtype=dtype, rng=rng)
    A = (A @ sparse.diags_array(np.arange(1, 17001) ** -0.5)).asformat(layout)
    result, taken = solve(A, 5, center=center, first="Lanczos in single")
    exact, _ = solve(A, 5, 1e-8, center, first="Golub-Kahan")
    assert taken == ["Lanczos in single"]
    np.testing.assert_allclose(result.S, exact.S, rtol=1e-5)
    U, S, Vh = result
    image = A.conj().T @ U - (np.outer(result.mean.conj(), U.sum(axis=0)) if center else 0)
    assert_at_most(np.linalg.norm(image - Vh.conj().T * S, axis=0), 1e-3 * S, "residual")


@pytest.mark.parametrize(("values", "tol"), [("geometric", 1e-3), ("inverse", 1e-9)])
def test_single_precision_gives_way_where_it_cannot_reach(values, tol):
    A = matrix(2100, 501, 0.5 ** np.arange(501) if values == "geometric" else values)
    result, taken = solve(A, 16, tol, first="Lanczos in single")
    assert taken[0] == "Lanczos in single" != taken[-1]
    assert_truncated(A, result, 16, tol)


def test_single_precision_skips_no_value_just_over_a_flat_bulk():
    values = np.r_[30, np.full(3, 1.006), np.linspace(1, 0.99, 497)]
    A = matrix(2100, 501, values)
    for seed in range(5):
        result, _ = solve(A, 5, seed=seed, first="Lanczos in single")
        np.testing.assert_allclose(result.S, values[:5], rtol=5e-3)


@pytest.mark.slow
def test_slow_lanczos_is_given_up_for_the_gram_route():
    # A few rows show the first values, but not how flat the others are.
    values = np.r_[30 / np.arange(1, 6), np.linspace(1, 0.9, 1195)]
    A = matrix(4000, 1200, values, "float32")
    result, taken = solve(A, 12, 1e-6)
    assert taken == ["Lanczos", "Gram matrix"]
    assert_truncated(Reference(A, values=values), result, 12, 1e-6)


@pytest.mark.parametrize(
    ("values", "first"),
    [
        (np.arange(1, 201) ** -0.5, "Gram matrix"),
        (0.5 ** np.arange(200), "Golub-Kahan"),
    ],
)
def test_the_first_choice_depends_on_the_values(values, first):
    assert solve(matrix(10000, 200, values), 40)[1] == [first]


def tables(rng, dtype):
    """Among them, entries whose rounding errors all fall the same way."""
    m, n = 6000, 60
    yield with_means(matrix(m, n, "inverse", dtype), 1e3)
    yield matrix(m, n, np.logspace(0, -3.3, n), dtype)
    yield (0.1 * (rng.random((m, n)) < np.logspace(-0.3, -2, n))).astype(dtype)
    yield (0.3 * (rng.random((m, 1)) < 0.5) + 0.01 * (rng.random((m, n)) < 0.1)).astype(dtype)
    yield np.c_[matrix(m, n - 3, "inverse", dtype), np.full((m, 3), 0.1)].astype(dtype)


@pytest.mark.slow
@pytest.mark.parametrize("layout", ["C", "csr"])
@pytest.mark.parametrize("center", [False, True])
@real_types
def test_right_vectors_alone_keep_the_promises(layout, center, dtype):
    near_eigenvectors = 0
    for A in tables(np.random.default_rng(0), dtype):
        ref = Reference(np.asfortranarray(A), center)  # NumPy sums such columns pairwise
        _, s, Vh = np.linalg.svd(ref.A, full_matrices=False)
        for k, first in [(5, "Lanczos"), (25, "Gram matrix"), (60, None)]:
            model, _ = fit(LAYOUTS[layout](A), k, center, first)
            assert_values(ref, model.singular_values_)
            V, S = model.components_.T.astype(ref.A.dtype), ref.rescale(model.singular_values_)
            assert_orthonormal(model.components_.T)
            defects = np.linalg.norm(ref.A.T @ (ref.A @ V) - V * S**2, axis=0)
            # A zero value's u is free, so there only A·v has to be small.
            of_storing_v = np.where(S > ref.floor, 1 / 4, 8) * eps(dtype) * S[0] ** 2
            if (defects <= ref.floor * S + of_storing_v).all():
                near_eigenvectors += 1
                continue
            # Otherwise some u must complete each triplet. These are the residuals of the best.
            gaps = (s[:, None] ** 2 - S**2) / np.maximum(np.hypot(s[:, None], S), 1e-300)
            assert_at_most(np.linalg.norm(gaps * (Vh @ V), axis=0), ref.floor, f"residual of {k}")
    assert near_eigenvectors >= 2


@pytest.mark.parametrize("layout", ["C", "csr"])
@pytest.mark.parametrize("k", [4, 30])
@real_types
def test_mixed_units_need_no_left_vectors(layout, k, dtype):
    A = noise(3000, 30, dtype) * np.logspace(0, -5, 30).astype(dtype)
    model, taken = fit(LAYOUTS[layout](A), k, first="Gram matrix")
    assert set(taken) <= {"Gram matrix", "Gram matrix in double"}
    np.testing.assert_allclose(model.singular_values_, true_values(A)[:k], rtol=100 * eps(dtype))


SINGLE = ["float32", "complex64"]


@pytest.mark.parametrize("single", SINGLE)
@pytest.mark.parametrize("layout", ["C", "F"])
@pytest.mark.parametrize("shape", [(900, 90), (90, 900)], ids=str)
@pytest.mark.parametrize("center", [False, True])
def test_a_gram_matrix_in_double_keeps_what_squaring_would_lose(layout, shape, center, single):
    rank_20 = np.r_[np.ones(20), np.zeros(70)]
    for values, scale in [
        (np.logspace(0, -4, 90), 1e30),
        (np.logspace(0, -9, 90), 1e-25),
        (rank_20, 1),
    ]:
        A = with_means(matrix(*shape, values, single), 1) * np.float32(scale)
        for k in (60, 90):
            result, _ = solve(LAYOUTS[layout](A), k, 0, center, first="Gram matrix in double")
            assert_truncated(Reference(A, center), result, k, 0)


@pytest.mark.parametrize("k", [120, 200])
def test_tables_in_single_precision_lose_nothing_to_squaring(k):
    A = matrix(8000, 200, np.logspace(0, -4, 200), "float32")
    A[:, [7, 100]] = 0
    model, taken = fit(A, k, center=True)
    assert taken[-1] == "Gram matrix in double"
    true = np.linalg.svd(A - A.mean(axis=0, dtype=float), compute_uv=False)
    np.testing.assert_allclose(model.singular_values_, true[:k], rtol=2 * eps("f"), atol=1e-15)
    left_out = np.sqrt(float(model.noise_variance_) * (200 - k) * (len(A) - 1))
    total = np.linalg.norm(true)
    assert left_out / total == pytest.approx(np.linalg.norm(true[k:]) / total, 1e-6, 1e-7)
    assert_orthonormal(model.components_.T)


@pytest.mark.parametrize("k", [8, 14, 20])
@pytest.mark.parametrize("first", ["Gram matrix", "Gram matrix in double"])
def test_a_remainder_of_rounding_noise_does_not_stall(k, first):
    A = matrix(170, 260, "hundredths", "complex64")
    result, _ = solve(A, k, 0, first=first)
    assert_truncated(Reference(A), result, k, 0)


def test_equal_counts_do_not_add_up_their_rounding_errors():
    rng = np.random.default_rng(0)
    A = np.log(2) * (rng.random((60000, 40)) < np.geomspace(0.02, 0.5, 40))
    given = sparse.csr_array(A)
    model, taken = fit(given, 8, True, "Gram matrix")
    assert taken == ["Gram matrix"]
    mean = np.log(2) * np.count_nonzero(A, axis=0) / len(A)
    np.testing.assert_allclose(model.mean_, mean, rtol=4 * eps("float64"))
    assert_values(A - mean, model.singular_values_)


def test_a_column_too_short_to_square_is_not_taken_for_zero():
    A = noise(3000, 8) * np.r_[np.ones(6), 0, 1e-200]
    model, _ = fit(A, 8, first="Gram matrix")
    np.testing.assert_allclose(model.singular_values_[:7], true_values(A)[:7], rtol=1e-12)


@real_types
def test_an_outlier_among_the_sampled_rows_costs_the_means_nothing(dtype):
    A = noise(300000, 4, dtype)
    A[0] *= [1, 1e3, 1e5, 1]
    model, _ = fit(A, 4, True, "Gram matrix")
    mean = np.asfortranarray(A).mean(axis=0, dtype=float)
    R = np.linalg.qr(A - mean, mode="r")  # gejsv sorts so many rows very slowly
    np.testing.assert_allclose(model.singular_values_, true_values(R), rtol=100 * eps(dtype))
    np.testing.assert_allclose(model.mean_, mean, atol=100 * eps(dtype))


@pytest.mark.slow
@pytest.mark.parametrize("dtype", ["float32", "complex64"])
@pytest.mark.parametrize("fall", [200, 1e4], ids=["within reach", "too steep"])
@pytest.mark.parametrize("whole", [False, True])
def test_single_precision_values_under_a_few_dominant_ones(fall, whole, dtype):
    values = np.r_[1, 0.2, 0.1, np.linspace(2, 1, 97) / 200, np.linspace(0.9, 0.1, 60) / fall]
    A = with_means(matrix(12000, 160, values, dtype), 3)
    A = np.round(A * (100 / A.std())) if whole else A
    result, taken = solve(A, 110, tol=0, center=True, first="Gram matrix in double")
    assert_truncated(Reference(A, True), result, 110, 0)
    true = true_values(A, True)[:110]
    np.testing.assert_allclose(result.S, true, rtol=1000 * eps(dtype))
    if dtype == "float32":
        model, taken = fit(A, 110, center=True, first="Gram matrix in double")
        assert taken == ["Gram matrix in double"]
        np.testing.assert_allclose(model.singular_values_, true, rtol=30 * eps(dtype))


def test_a_cluster_of_distinct_values_is_not_searched_twice():
    values = np.r_[np.linspace(1, 0.99, 24), np.linspace(0.7, 0, 5000)]
    columns = []
    A = sparse.diags_array(values).tocsr()

    def multiply(X):
        columns.append(X.shape[1])
        return A @ X

    operator = LinearOperator(A.shape, A.dot, A.dot, multiply, float, multiply)
    np.testing.assert_allclose(rnla.svd_truncated(operator, 24, rng=0).S, values[:24], rtol=1e-6)
    assert len({*columns[2:-2]}) == 1
