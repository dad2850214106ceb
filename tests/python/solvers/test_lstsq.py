import functools
import itertools
import pickle

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from support import (
    KINDS,
    LAYOUTS,
    LAZY_KINDS,
    Store,
    assert_least_squares,
    backward_error,
    bits,
    double,
    eps,
    extreme_scales,
    forcing_lstsq,
    least_squares,
    matrix,
    noise,
    scaled,
    sparse_noise,
)

import rnla

norm = np.linalg.norm
IN_MEMORY = [KINDS[kind] for kind in ("dense", "fortran", "csr", "csc")]


@pytest.fixture(params=["Gram matrix", "sketch", "QR"])
def route(request):
    return request.param


@pytest.fixture
def taken(route):
    """Each route is tried first, whatever it costs. This lists those that gave the answers."""
    with forcing_lstsq(route) as routes:
        yield routes


def lstsq(A, b, **options):
    return rnla.lstsq(A, b, rng=0, **options)


def householder(A, b):
    Q, R = scipy.linalg.qr(A, mode="economic")
    return scipy.linalg.solve_triangular(R, Q.conj().T @ b)


def exact(A, b):
    mpmath = pytest.importorskip("mpmath")
    with mpmath.workdps(80):
        A, b = mpmath.matrix(A.tolist()), mpmath.matrix(b.tolist())
        return np.array(mpmath.lu_solve(A.H * A, A.H * b).tolist(), complex)[:, 0]


@functools.cache
def solved(condition, residual, leverage, dtype):
    A, b = least_squares(300, 6, condition, residual, dtype, leverage)
    return A, b, exact(A, b)


@pytest.mark.parametrize("residual", [0, 1e-6, 1])
@pytest.mark.parametrize("digits", [0, 0.3, 0.6, 0.96])
def test_errors_are_those_of_householder_qr(digits, residual, dtype, route, taken):
    condition = eps(dtype) ** -digits  # up to 1e15
    for leverage, kind in ((False, "dense"), (True, "csr")):
        A, b, x = solved(condition, residual, leverage, dtype)
        result, theirs = lstsq(KINDS[kind](A), b, rtol=0), householder(A, b)
        assert_least_squares(A, b, result, rank=6)
        # One rounding of A does this much, and QR may be lucky.
        shift = eps(dtype) * (norm(x) + condition * norm(b - A @ x) / 10)
        assert norm(result.x - x) <= 10 * max(norm(theirs - x), condition * shift / 10, shift)
        assert norm(A @ (result.x - x)) <= 10 * max(norm(A @ (theirs - x)), shift)
        assert 1 / 4 < result.cond / condition < 4
    assert set(taken) == {route} or digits > 0.5


@pytest.mark.parametrize(("m", "n"), [(20000, 70), (3000, 300), (150, 150), (40, 3000)])
def test_larger_problems_with_several_sides_of_unlike_sizes(m, n, dtype, route, taken):
    A = matrix(m, n, np.geomspace(1, 0.02, min(m, n)), dtype)
    B = np.column_stack([noise(m, 1, dtype), 1e-20 * A[:, 0], 0 * A[:, 0], 1e20 * A[:, 1]])
    result = lstsq(A, B)
    assert result.converged and result.backward_error.shape == result.residual_norm.shape == (4,)
    assert (result.backward_error < 10 * eps(dtype)).all() and set(taken) == {route}
    true = np.linalg.lstsq(A.astype(double(dtype)), B, rcond=None)[0]
    assert (norm(result.x - true, axis=0) <= 1000 * eps(dtype) * norm(true, axis=0)).all()


def test_no_column_is_dropped_for_its_units(dtype, taken):
    A, b = least_squares(500, 12, 10, 0.1, dtype)
    units = np.geomspace(*extreme_scales(dtype), 12) ** 0.8
    for convert in IN_MEMORY:
        result = lstsq(convert(scaled(A, units)), b)
        assert result.rank == 12 and result.converged
        np.testing.assert_allclose(result.x * units, householder(A, b), atol=200 * eps(dtype))


def test_a_polynomial_of_degree_10(taken):
    t = np.linspace(0, 100, 200)
    A, b = np.vander(t, 11), np.cos(t / 10) + noise(200, 1)[:, 0] / 100
    result, x = lstsq(A, b), exact(A, b)
    assert result.rank == 11
    # LAPACK's own error moves by a factor of 40 with the order of the rows.
    orders = [np.random.default_rng(seed).permutation(200) for seed in range(15)]
    usual = np.median([abs(householder(A[rows], b[rows]) / x - 1).max() for rows in orders])
    assert abs(result.x / x - 1).max() <= 10 * usual


@pytest.mark.parametrize("shape", [(400, 30), (30, 400), (30, 30)], ids=str)
def test_dependent_columns_give_the_least_norm_and_a_warning(shape, dtype, route, taken):
    A = matrix(*shape, np.linspace(1, 0.1, 20), double(dtype)) * np.geomspace(1, 30, shape[1])
    A[:, 3] = 0
    b = noise(shape[0], 1, dtype)[:, 0]
    true = np.linalg.lstsq(A, b, rcond=1e-10)[0]
    for convert in IN_MEMORY:
        with pytest.warns(rnla.RankWarning, match="rank 20, not 30"):
            result = lstsq(convert(A.astype(dtype)), b)
        assert_least_squares(A.astype(dtype), b, result, rank=20)
        assert norm(result.x - true) <= 3000 * eps(dtype) * norm(true)
    # A singular Gram matrix has no Cholesky factor.
    assert (route in taken) is (route != "Gram matrix")


@pytest.mark.filterwarnings("ignore::rnla.RankWarning")
def test_a_dependence_in_large_units_leaves_the_small_columns_alone(taken):
    B, b = least_squares(300, 4, 10, 1)
    A = B[:, [0, 0, 1, 2, 2, 3]] * [3e20, 4e20, 1e-20, 3e-9, 4e9, 1]
    y, result = householder(B, b), lstsq(A, b)
    true = [y[0] * 3e-20 / 25, y[0] * 4e-20 / 25, y[1] * 1e20, 0, y[2] / 4e9, y[3]]
    assert result.rank == 4 and result.converged
    np.testing.assert_allclose(np.delete(result.x, 3), np.delete(true, 3), rtol=1e-12)
    assert abs(result.x[3]) < 1e-12 * abs(result.x[4])


@pytest.mark.filterwarnings("ignore::rnla.RankWarning")
@pytest.mark.parametrize("shape", [(400, 30), (30, 400)], ids=str)
@pytest.mark.parametrize(("damp", "rtol"), [(0, 0.1), (0.05, 0.1), (0.05, None), (1e9, None)])
def test_rtol_and_damp_filter_the_singular_values(shape, damp, rtol, dtype, taken):
    A, b = matrix(*shape, 0.8 ** np.arange(25), dtype), noise(shape[0], 1, dtype)[:, 0]
    U, s, Vh = np.linalg.svd(A.astype(double(dtype)), full_matrices=False)
    rank = 11 if rtol else 25
    true = Vh[:rank].conj().T @ ((s / (s**2 + damp**2)) * (U.conj().T @ b))[:rank]
    for convert in IN_MEMORY[::2]:
        result = lstsq(convert(A), b, damp=damp, rtol=rtol)
        assert result.rank == rank and result.converged
        assert norm(result.x - true) <= 1000 * eps(dtype) * norm(true)
        assert result.residual_norm == pytest.approx(norm(b - A @ true), rel=100 * eps(dtype))
        error = backward_error(A, b, result.x, damp)
        assert error / 4 - 4 * eps(dtype) <= result.backward_error <= 10 * error + 8 * eps(dtype)


def test_damping_needs_no_warning_about_the_rank():
    assert lstsq(np.ones((5, 3)), np.ones(5), damp=1).x == pytest.approx([5 / 16] * 3)


@pytest.mark.parametrize("kind", ["dense", "csr"])
def test_a_wide_matrix_with_a_few_huge_columns(kind, taken):
    A, b = noise(5, 60) * np.r_[1e18, 1e9, np.ones(58)], noise(5, 1, seed=1)[:, 0]
    result = lstsq(KINDS[kind](A), b)
    mpmath = pytest.importorskip("mpmath")
    with mpmath.workdps(80):
        M = mpmath.matrix(A.tolist())
        true = np.array((M.T * mpmath.lu_solve(M * M.T, b.tolist())).tolist(), float)[:, 0]
    assert result.rank == 5 and result.converged
    np.testing.assert_allclose(result.x, true, rtol=1e-10)


@pytest.mark.filterwarnings("ignore::rnla.RankWarning")
@pytest.mark.parametrize("unit", [1e4, 1e9, 1e18])
@pytest.mark.parametrize("kind", ["dense", "csr"])
def test_a_wide_matrix_whose_huge_columns_depend_on_each_other(kind, unit, dtype):
    B, b = noise(6, 14, dtype), noise(6, 1, dtype, 1)[:, 0]
    for rows in (np.arange(6), np.minimum(np.arange(6), 4)):
        A = B[rows][:, [0, *range(14)]] * np.r_[3 * unit, 4 * unit, np.ones(13)]
        # The twins act as one column, and share its coefficient.
        rest = scipy.linalg.null_space(A[:, :1].conj().T).conj().T
        others = np.linalg.lstsq(rest @ A[:, 2:], rest @ b, rcond=1e-10)[0]
        both = np.linalg.lstsq(A[:, :1] / 3, b - A[:, 2:] @ others, rcond=None)[0]
        result = lstsq(KINDS[kind](A.astype(dtype)), b)
        assert result.converged
        true = np.r_[both * 3 / 25, both * 4 / 25, others]
        scales = np.r_[unit, unit, np.ones(13)]
        assert norm((result.x - true) * scales) <= 1000 * eps(dtype) + 10 / unit**2


@pytest.mark.parametrize("kind", ["dense", "csr", "store"])
def test_a_column_of_subnormal_numbers_counts_as_zero(kind):
    A, b = least_squares(50, 4, 10, 1, "float32")
    with pytest.warns(rnla.RankWarning, match="rank 4"):
        result = lstsq(KINDS[kind](np.column_stack([A, b * np.float32(1e-41)])), b)
    np.testing.assert_allclose(result.x, [*householder(A, b), 0], atol=1e-4)


@pytest.mark.parametrize("route", ["sketch"])
def test_a_cap_gives_a_warning_and_a_true_backward_error(taken):
    A, b = least_squares(2000, 40, 1e4, 1)
    steps = []
    with pytest.warns(rnla.ConvergenceWarning, match=r"backward error \d.*raise max_iters"):
        result = lstsq(A, b, max_iters=3, progress=lambda i, _: steps.append(i))
    assert result.converged is False and steps == [1, 2, 3]
    assert 1 / 3 < result.backward_error / backward_error(A, b, result.x) < 3


@pytest.mark.usefixtures("small_blocks", "synchronous")
@pytest.mark.parametrize("kind", LAZY_KINDS)
@pytest.mark.parametrize("n", [20, 130])
def test_stores_and_dask_arrays(kind, n, dtype):
    A, b = sparse_noise(600, n, dtype, 0.3), noise(600, 1, dtype, 1)[:, 0]
    assert_least_squares(A, b, lstsq(LAZY_KINDS[kind](A), b), rank=n)
    A[:, 1] = A[:, 0]
    with pytest.warns(rnla.RankWarning):
        assert_least_squares(A, b, lstsq(LAZY_KINDS[kind](A), b), rank=n - 1)
    A[431, 7] = np.nan
    with pytest.raises(ValueError, match=r"A contains NaN.*\(431, 7\)"):
        lstsq(LAZY_KINDS[kind](A), b)


@pytest.mark.usefixtures("small_blocks")
def test_a_dense_store_is_read_once_at_any_condition():
    A, b = least_squares(3000, 20, 1e10, 1e-3)
    assert_least_squares(A, b, lstsq(store := Store(A), b), rank=20)
    assert store.passes == 1


@pytest.mark.parametrize("kind", ["dense", "csr", "store"])
@pytest.mark.parametrize(
    ("of_a", "of_b", "of_x"),
    [
        ("f4", "f8", "f8"),
        ("f8", "f4", "f8"),
        ("f4", "c8", "c8"),
        ("c8", "f8", "c16"),
        ("i4", "i8", "f8"),
    ],
)
def test_the_wider_type_is_used(kind, of_a, of_b, of_x):
    A, B = (
        (9 * noise(90, n, np.result_type(t, "f4"), n)).astype(t) for n, t in ((5, of_a), (2, of_b))
    )
    result, true = lstsq(KINDS[kind](A), B), householder(A.astype(complex), B)
    assert result.x.dtype == of_x
    np.testing.assert_allclose(result.x, true, atol=20 * eps(of_x))
    np.testing.assert_allclose(
        result.residual_norm, norm(B - A @ true, axis=0), rtol=20 * eps(of_x)
    )


@pytest.mark.parametrize("layout", LAYOUTS)
def test_b_in_any_layout_is_not_written_to(layout, dtype):
    A, B = noise(40, 5, dtype), noise(40, 3, dtype, 1)
    given = LAYOUTS[layout](B.copy())
    for index in (np.s_[:], np.s_[:, 1]):
        true = householder(A, B[index])
        np.testing.assert_allclose(lstsq(A, given[index]).x, true, atol=20 * eps(dtype))
    np.testing.assert_array_equal(given, B)


@pytest.mark.parametrize("kind", ["dense", "csr", "store"])
def test_any_magnitude_of_b_and_damp(kind, dtype, taken):
    A, b = least_squares(60, 5, 10, 1, dtype)
    for size, damp in itertools.product(extreme_scales(dtype), (0, 0.3)):
        true = householder(np.vstack([A, damp * np.eye(5)]), np.r_[b, np.zeros(5)])
        for of_a in (1, size):
            result = lstsq(KINDS[kind](scaled(A, of_a)), scaled(b, size), damp=damp * of_a)
            assert result.converged
            assert norm(result.x / (size / of_a) - true) <= 1000 * eps(dtype) * norm(true)
            assert result.residual_norm / size == pytest.approx(norm(b - A @ true), rel=1e-5)


def test_one_seed_gives_the_same_bits_at_any_thread_count(taken):
    A, b = least_squares(6000, 40, 100, 1)
    for given in (A, scipy.sparse.csc_array(A)):
        found = [rnla._core.call_with_threads(n, lambda A=given: lstsq(A, b)) for n in (1, 3)]
        assert bits(found[0]) == bits(found[1])


@pytest.mark.parametrize(
    ("error", "words", "options"),
    [
        (ValueError, r"b must have shape \(3,\).*\(4,\)", {"b": np.ones(4)}),
        (ValueError, "b must have shape", {"b": np.ones((3, 1, 1))}),
        (ValueError, "b must have shape", {"b": 1.0}),
        (ValueError, "b must not be empty", {"b": np.ones((3, 0))}),
        (ValueError, r"b contains NaN.*\(1, 0\)", {"b": [1, np.nan, 2]}),
        (ValueError, r"b contains Inf.*\(0, 1\)", {"b": [[1, np.inf]] * 3}),
        (ValueError, r"b has masked.*\(2, 0\)", {"b": np.ma.masked_equal([1, 2, 3], 3)}),
        (TypeError, "b must hold numbers", {"b": ["1", "2", "3"]}),
        (TypeError, r"b\.toarray", {"b": scipy.sparse.eye(3)}),
        (TypeError, r"\bb\b.*dates", {"b": np.arange(3).astype("datetime64[D]")}),
        (ValueError, "damp=-1", {"damp": -1}),
        (ValueError, "damp=nan", {"damp": np.nan}),
        (ValueError, "rtol=1", {"rtol": 1}),
        (ValueError, "max_iters=0", {"max_iters": 0}),
        (ValueError, r"tall.*A\[:\]", {"A": Store(np.ones((3, 4)))}),
        (ValueError, "solution overflows", {"A": 1e-300 * np.eye(3), "b": [1e300] * 3}),
    ],
)
def test_bad_input(error, words, options):
    with pytest.raises(error, match=words):
        rnla.lstsq(**{"A": np.eye(3), "b": np.ones(3)} | options)


@pytest.mark.parametrize(
    ("library", "make"), [("pandas", "Series"), ("polars", "Series"), ("pyarrow", "array")]
)
def test_b_may_be_a_column_of_a_table(library, make):
    column = getattr(pytest.importorskip(library), make)
    assert lstsq(np.eye(3), column([1, 2, 3])).x == pytest.approx([1, 2, 3])
    with pytest.raises(ValueError, match=r"b contains NaN.*\(1, 0\)"):
        lstsq(np.eye(3), column([1, None, 3]))


def test_the_result():
    result = pickle.loads(pickle.dumps(lstsq([[2, 0], [0, 1], [0, 0]], [2, 2, 5])))
    assert result.x == pytest.approx([1, 2]) and result.residual_norm == pytest.approx(5)
    assert repr(result).startswith("LstsqResult(shape=(2,), rank=2, cond=")
    with pytest.raises(TypeError):
        _, _ = result
