"""nystrom, against the formula for its approximation and against pivoting one column at a time."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    LAYOUTS,
    Blocks,
    assert_orthonormal,
    clusters_with_outliers,
    eps,
    gaussian_kernel,
    noise,
)

import rnla


def points(n=300, dimensions=3):
    return np.random.default_rng(0).standard_normal((n, dimensions))


def kernel(dtype="float64", n=300):
    K = gaussian_kernel(points(n), width=2)
    if np.dtype(dtype).kind == "c":
        phases = np.exp(1j * np.arange(n))
        K = K * np.outer(phases, phases.conj())
    return K.astype(dtype)


def verify(K, k=None, as_function=False, **options):
    given = Blocks(K) if as_function else K
    diagonal = K.diagonal() if as_function else None
    result = rnla.nystrom(given, k, diagonal=diagonal, **{"rng": 0} | options)
    F, pivots, size = result.factor.astype(complex), result.pivots, abs(K).max() or 1
    rest, rounding = (K - F @ F.conj().T) / size, 200 * eps(K.dtype)
    assert result.factor.dtype == K.dtype and F.shape == (len(K), result.rank)
    assert len(set(pivots)) == result.rank and not np.triu(F[pivots], 1).any()
    assert abs(rest[:, pivots]).max(initial=0) <= rounding
    assert np.linalg.eigvalsh(rest)[0] >= -len(K) * rounding
    trace = (K.diagonal().real / size).sum(dtype=float) or 1
    assert_allclose(result.error, rest.trace().real / trace, rtol=1e-9, atol=rounding / 4)
    return result


@pytest.mark.parametrize("as_function", [False, True])
@pytest.mark.parametrize("k", [1, 7, 60])
def test_it_is_the_approximation_from_its_pivots(k, as_function, dtype):
    K = kernel(dtype)
    result = verify(K, k, as_function)
    columns = K[:, result.pivots].astype(complex)
    expected = columns @ np.linalg.solve(columns[result.pivots], columns.conj().T)
    assert (result.rank, result.converged) == (k, None)
    assert_allclose(result.factor @ result.factor.conj().T, expected, atol=1e4 * eps(dtype))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout(layout, dtype):
    K = kernel(dtype, 70)
    given = LAYOUTS[layout](K.copy())
    assert_array_equal(rnla.nystrom(given, 9, rng=0).pivots, verify(K, 9).pivots)
    assert_allclose(rnla.nystrom(given, 9, rng=0).factor, verify(K, 9).factor, atol=1e-5)
    assert_array_equal(given, K)


@pytest.mark.slow
def test_pivots_have_the_distribution_of_drawing_them_one_at_a_time():
    B = np.array([[2, 0, 0], [1.9, 0.5, 0], [0, 1, 0.3], [0.5, 0.5, 1]])
    K, draws = B @ B.T, 4000
    rest = np.maximum(K.diagonal() - K**2 / K.diagonal()[:, None], 0)
    chances = (K.diagonal() / K.trace())[:, None] * rest / rest.sum(axis=1, keepdims=True)
    counts = np.zeros((4, 4))
    for seed in range(draws):
        counts[tuple(rnla.nystrom(K, 2, rng=seed).pivots)] += 1
    assert (abs(counts - draws * chances) <= 4 * np.sqrt(draws * chances) + 1e-6).all()


@pytest.mark.parametrize("tol", [0.3, 1e-3, 1e-10])
def test_it_stops_at_the_first_column_that_meets_tol(tol):
    result = verify(K := kernel(n=600), tol=tol, as_function=True)
    without_the_last = result.error + np.square(result.factor[:, -1]).sum() / K.trace()
    assert result.converged and result.error <= tol < without_the_last


def test_a_missed_tol_is_not_silent():
    with pytest.warns(rnla.ConvergenceWarning, match=r"error of \d.* 5 columns.*raise k"):
        assert verify(kernel(), 5, tol=1e-6).converged is False
    with pytest.warns(rnla.ConvergenceWarning, match="rounding"):
        assert verify(gaussian_kernel(points(300, 1)), tol=1e-25).converged is False


@pytest.mark.parametrize("options", [{"k": 20}, {"k": 400}, {"tol": 1e-2}, {"tol": 1e-7}])
def test_it_asks_for_little_more_than_its_columns(options):
    K = Blocks(kernel(n=2000))
    result = rnla.nystrom(K, diagonal=np.ones(2000), rng=0, **options)
    assert K.entries <= 1.3 * 2000 * result.rank and K.calls <= 30 + result.rank / 4


@pytest.mark.parametrize("rank", [0, 1, 6, 40])
@pytest.mark.parametrize("options", [{"k": 100}, {"tol": 0}])
def test_a_kernel_of_low_rank_stops_at_its_rank(rank, options, dtype):
    B = noise(200, rank, np.promote_types(dtype, float))
    for seed in range(5):
        result = verify((B @ B.conj().T).astype(dtype), rng=seed, **options)
        assert result.rank == rank and result.error < 1000 * eps(dtype)


def test_duplicate_points_are_taken_once():
    copies = np.arange(300) % 25
    result = verify(gaussian_kernel(points(25)[copies]), 100, as_function=True)
    assert sorted(copies[result.pivots]) == list(range(25))


def test_outliers_beside_tight_clusters_are_found():
    result = verify(gaussian_kernel(clusters_with_outliers()), 30)
    assert set(range(20)) <= set(result.pivots) and result.error < 1e-4


def test_a_smooth_kernel_stops_at_rounding_level(dtype):
    result = verify(gaussian_kernel(points(400, 1), width=3).astype(dtype), 400)
    assert result.rank < 30 and result.error < 200 * eps(dtype)


def test_entries_that_are_less_exact_than_their_type_end_it_early():
    K = gaussian_kernel(points(400, 1), width=3).astype(np.float32).astype(float)
    for seed in range(10):
        result = rnla.nystrom(K, 400, rng=seed)
        assert result.rank < 30 and abs(K - result.factor @ result.factor.T).max() < 1e-4


@pytest.mark.parametrize("as_function", [False, True])
def test_half_precision_is_not_taken_for_a_negative_pivot(as_function):
    K = gaussian_kernel(points(300, 2), width=4).astype(np.float16)
    for seed in range(20):
        result = rnla.nystrom(Blocks(K) if as_function else K, 50, diagonal=np.ones(300), rng=seed)
        assert abs(K - result.factor @ result.factor.T).mean() < 10 * np.finfo(np.float16).eps


def test_a_graded_diagonal_keeps_its_small_rows():
    sizes = np.logspace(0, -60, 40)
    unit = gaussian_kernel(points(40))
    F = rnla.nystrom(unit * np.outer(sizes, sizes), 40, rng=0).factor / sizes[:, None]
    assert_allclose(F @ F.T, unit, atol=1e-12)


@pytest.mark.parametrize("size", [1e-300, 1e300])
@pytest.mark.parametrize("as_function", [False, True])
def test_results_scale_with_the_input(size, as_function):
    result, plain = verify(kernel() * size, 30, as_function), verify(kernel(), 30)
    assert_allclose(result.factor / size**0.5, plain.factor, atol=1e-10)


def test_integers_and_a_single_entry():
    assert_allclose(rnla.nystrom([[4]], 1).factor, [[2]])
    F = rnla.nystrom(np.int8([[2, 1], [1, 2]]), 2).factor
    assert_allclose(F @ F.T, [[2, 1], [1, 2]])


@pytest.mark.parametrize("k", [1, 20])
def test_eigh_is_that_of_the_approximation(k, dtype):
    result = verify(kernel(dtype), k)
    (values, V), approximation = result.eigh(), result.factor @ result.factor.conj().T
    leading = V[abs(V).argmax(axis=0), np.arange(k)]
    assert isinstance(result.eigh(), rnla.EighResult) and (np.diff(values) <= 0).all()
    assert (leading.real > 0).all() and not leading.imag.any()
    assert_orthonormal(V)
    assert_allclose(V * values @ V.conj().T, approximation, atol=500 * eps(dtype))
    assert rnla.nystrom(np.zeros((3, 3), dtype), 2).eigh().eigenvectors.shape == (3, 0)


def test_progress_plot_and_pickle():
    seen = []
    result = verify(K := kernel(), 50, progress=lambda *figures: seen.append(figures))
    assert seen[-1] == (len(seen), result.error) and len(seen) > 1
    loaded = pickle.loads(pickle.dumps(result))
    assert repr(loaded).startswith("NystromResult(rank=50, n=300, dtype=float64, error=")
    axes = pytest.importorskip("matplotlib.figure").Figure().subplots()
    errors = 1 - np.square(result.factor).sum(axis=0).cumsum() / K.trace()
    assert_allclose(loaded.plot(axes).lines[0].get_ydata(), errors)


@pytest.mark.parametrize("fails_at", [1, 2, 3, 6])
def test_an_exception_in_the_function_arrives_unchanged(fails_at):
    blocks, error = Blocks(kernel()), KeyError("mine")

    def function(rows, columns):
        if blocks.calls + 1 == fails_at:
            raise error
        return blocks(rows, columns)

    with pytest.raises(KeyError) as caught:
        rnla.nystrom(function, 100, diagonal=np.ones(300))
    assert caught.value is error


def test_the_function_may_change_its_arguments_and_keeps_its_blocks():
    K, given = kernel(), []

    def function(rows, columns):
        block = K[np.ix_(rows, columns)]
        given.append((block, block.copy()))
        rows[:] = columns[:] = 0
        return block

    result = rnla.nystrom(function, 30, diagonal=np.ones(300), rng=0)
    assert_array_equal(result.factor, verify(K, 30).factor)
    assert all((block == copy).all() for block, copy in given)


def _with_nan_in_row_7(block):
    return (
        np.where(np.arange(len(block))[:, None] == 7, np.nan, block) if len(block) == 300 else block
    )


@pytest.mark.parametrize(
    ("spoil", "error", "words"),
    [
        (np.transpose, ValueError, r"returned shape \(\d+, 300\) for 300 rows"),
        (np.ravel, ValueError, "returned shape"),
        (lambda block: None, ValueError, "returned shape"),
        (_with_nan_in_row_7, ValueError, r"NaN, for the entry \(7, "),
        (lambda block: block * np.inf, ValueError, "Inf"),
        (lambda block: block if block.size == 1 else block + 0j, ValueError, "complex"),
        (lambda block: block.astype(str), TypeError, "text"),
        (scipy.sparse.csr_array, TypeError, "toarray"),
        (lambda block: 2 * block, ValueError, r"diagonal\[\d+\] differs"),
        (np.triu, ValueError, "not Hermitian"),
    ],
)
def test_a_bad_block_is_a_clear_error(spoil, error, words):
    blocks = Blocks(kernel())
    with pytest.raises(error, match=words):
        rnla.nystrom(lambda *place: spoil(blocks(*place)), 20, diagonal=np.ones(300), rng=0)


def _changed(i, j, entry):
    K = kernel()
    K[i, j] = entry
    return K


@pytest.mark.parametrize(
    ("K", "options", "error", "words"),
    [
        (kernel(), {"k": None}, ValueError, "k or tol"),
        (kernel(), {"k": 301}, ValueError, "n = 300"),
        (kernel(), {"tol": -1}, ValueError, "tol"),
        (kernel()[1:], {}, ValueError, "square"),
        (kernel(), {"diagonal": np.full(300, 2)}, ValueError, "diagonal differs"),
        (Blocks(kernel()), {}, ValueError, "needs diagonal"),
        (Blocks(kernel()), {"diagonal": np.ones((300, 2))}, ValueError, "diagonal must"),
        (Blocks(kernel()), {"diagonal": np.full(300, np.nan)}, ValueError, "nan at 0"),
        (Blocks(kernel()), {"diagonal": []}, ValueError, "diagonal must"),
        (scipy.sparse.identity(9), {}, TypeError, "function of rows and columns"),
        (_changed(5, 8, np.nan), {}, ValueError, r"K contains NaN, first at \(5, 8\)"),
        (_changed(5, 8, 0.9), {}, ValueError, "K is not Hermitian"),
        (_changed(5, 5, -0.01), {}, ValueError, "row 5 has the negative pivot -0.01"),
        (kernel() - 0.05 * np.eye(300), {"k": 300}, ValueError, "not positive semidefinite"),
        (np.array([[1, 2], [2, 1]]), {"k": 2}, ValueError, "negative pivot"),
        (np.sign(points(200, 2) @ points(200, 2).T), {}, ValueError, "not positive semidefinite"),
        (Blocks(kernel()), {"diagonal": np.zeros(300)}, ValueError, "differs from"),
        (np.array([[0, 1], [1, 0]]), {"k": 2}, ValueError, "not positive semidefinite"),
    ],
)
def test_bad_arguments(K, options, error, words):
    with pytest.raises(error, match=words):
        rnla.nystrom(K, **{"k": 5, "rng": 0} | options)
