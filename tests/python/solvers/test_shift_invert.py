"""eigh_truncated near a shift, and at the small end of a sparse matrix."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator, cg, eigsh, splu
from support import (
    KINDS,
    assert_pencil_pairs,
    beam,
    bits,
    extreme_scales,
    grid,
    hermitian,
    laplacian,
    neighbour_laplacian,
    noise,
    path_laplacian,
    run_python,
    with_phases,
)

import rnla


@pytest.fixture
def factorings(monkeypatch):
    """For each sparse factorisation, whether it was symmetric."""
    calls, factor = [], rnla._superlu.factor
    monkeypatch.setattr(
        "rnla._superlu.factor", lambda *given: calls.append(given[-1]) or factor(*given)
    )
    return calls


def verify(A, k, values=None, given=None, tol=1e-6, most=150, **options):
    """The smallest, unless there is a sigma. It takes at most so many iterations."""
    steps = [0]
    result = rnla.eigh_truncated(
        A if given is None else given,
        k,
        which="smallest",
        tol=tol,
        progress=lambda i, _: steps.append(i),
        **{"rng": 0} | options,
    )
    assert_pencil_pairs(
        A, options.get("M"), result, k, "smallest", options.get("sigma"), tol, values
    )
    assert steps[-1] <= most
    return result


def shifted(A, sigma):
    return scipy.sparse.csc_array(A - sigma * scipy.sparse.identity(A.shape[0], A.dtype))


@pytest.mark.parametrize("sigma", [0, 1.3, 2, 4, 7.99, 8.5, -100])
@pytest.mark.parametrize("tol", [1e-2, 1e-6, 0])
def test_the_values_of_a_grid_nearest_a_shift(sigma, tol, dtype):
    A, values = grid(40, 43)
    verify(with_phases(A, dtype), 9, values, sigma=sigma, tol=tol)


@pytest.mark.parametrize("kind", ["dense", "csr"])
@pytest.mark.parametrize(("place", "k"), [(0, 1), (0, 6), (1, 6), (200, 7), (450, 5), (450, 40)])
@pytest.mark.parametrize("offset", [0, 1e-15, 1e-12, 1e-8])
def test_a_shift_at_an_eigenvalue(place, k, offset, kind, dtype):
    A, values = grid(30, 30)  # its values are double, and that in the middle has 30 copies
    A = with_phases(A, dtype)
    verify(A, k, values, KINDS[kind](A.toarray()), sigma=values[place] + offset, most=300)


@pytest.mark.parametrize("side", [2, 4, 5, 10])
@pytest.mark.parametrize("kind", ["dense", "csr"])
def test_a_repeated_value_at_a_shift_that_leaves_a_diagonal_of_zeros(side, kind):
    A, values = grid(side, side)
    k = min(side + 3, side**2)
    verify(A, k, values, KINDS[kind](A.toarray()), sigma=4)
    beside_a_long_row = scipy.sparse.block_diag([A, [[1e14]]]).toarray()
    found = rnla.eigh_truncated(KINDS[kind](beside_a_long_row), k, sigma=4, rng=0).eigenvalues
    np.testing.assert_allclose(abs(found - 4), np.sort(abs(values - 4))[:k], atol=1e-9)


@pytest.mark.parametrize("sigma", [-7e4, 1e6])
def test_a_far_shift_does_not_round_the_zeros_of_a_star(sigma, dtype):
    star = scipy.sparse.coo_array(
        (np.ones(299), (np.zeros(299, int), np.arange(1, 300))), (300, 300)
    )
    A = with_phases(star + star.T, dtype)
    found = rnla.eigh_truncated(A, 5, sigma=sigma, rng=0)
    assert_pencil_pairs(A, None, found, 5, "largest" if sigma > 0 else "smallest")


@pytest.mark.parametrize("sigma", [1e9, -1e30, 1e300])
def test_a_shift_far_outside_gives_an_end(sigma):
    A, values = grid(30, 31)
    found = rnla.eigh_truncated(A, 4, sigma=sigma, rng=0)
    assert_pencil_pairs(A, None, found, 4, "largest" if sigma > 0 else "smallest", values=values)


@pytest.mark.slow
@pytest.mark.parametrize("n", [1, 2, 9, 130])
@pytest.mark.parametrize("kind", ["fortran", "csc"])
def test_every_k_up_to_n(n, kind, dtype):
    for A in (
        hermitian(np.linspace(-2, 1, n), dtype),
        np.eye(n, dtype=dtype),
        np.zeros((n, n), dtype),
    ):
        for k in {1, (n + 1) // 2, n}:
            for sigma in (0, 1):
                verify(A, k, given=KINDS[kind](A), sigma=sigma, most=400)


def test_a_diagonal_of_zeros_may_need_pivots_off_it(factorings):
    B = grid(30, 31)[0]
    A = scipy.sparse.csr_array(scipy.sparse.bmat([[None, B], [B, None]]))
    values = grid(30, 31)[1]
    verify(A, 6, np.r_[values, -values], sigma=0)
    verify(B, 6, values, sigma=4)
    assert not all(factorings)


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0, 1, 100, -1e-3, -0.01, -5])
def test_the_smallest_choose_their_own_shift(offset, dtype, factorings):
    A, values = grid(3000, 5)
    offset -= values[0]
    A = shifted(with_phases(A, dtype), -offset).astype(dtype)
    verify(A, 8, values + offset, most=250)
    assert 1 <= len(factorings) <= 8


@pytest.mark.slow
@pytest.mark.parametrize("depth", [0.5, 30])
def test_a_deep_well_under_a_crowded_end(depth):
    A = path_laplacian(5000)[0] - scipy.sparse.diags(depth * (np.arange(5000) % 2000 == 700))
    values = scipy.linalg.eigvalsh_tridiagonal(A.diagonal(), A.diagonal(1))
    verify(A, 8, values, most=400)


def test_a_weighted_neighbour_graph(factorings):
    L = neighbour_laplacian(8000)
    values = eigsh(L, 5, sigma=-1e-6, v0=np.cos(np.arange(8000)))[0]
    np.testing.assert_allclose(
        verify(L, 3, values, most=40).eigenvalues[1:], values[1:3], rtol=1e-8
    )
    assert factorings[0]


@pytest.mark.slow
@pytest.mark.parametrize("copies", [7, 60])
def test_every_copy_is_found(copies, dtype, factorings):
    L, values = path_laplacian(300)
    A = with_phases(scipy.sparse.block_diag([L] * copies), dtype)
    for k in (copies - 2, 2 * copies + 3):
        factorings.clear()
        verify(A, k, np.tile(values, copies), most=2000)  # most are products, before it factors
        assert factorings


def test_isolated_nodes_and_components_of_unlike_weights():
    L, values = path_laplacian(2000)
    A = scipy.sparse.csr_array(
        scipy.sparse.block_diag([L, scipy.sparse.csr_array((5, 5)), 1e6 * L])
    )
    found = verify(A, 10, np.r_[values, np.zeros(5), 1e6 * values]).eigenvalues
    np.testing.assert_allclose(found[7:], values[1:4], rtol=1e-6)


def test_the_floor_does_not_excuse_a_long_string_that_is_held_by_penalties():
    n = 20000
    A = path_laplacian(n)[0] + scipy.sparse.diags(np.r_[1e20, np.zeros(n - 2), 1e20])
    true = 4 * np.sin(np.pi * np.arange(1, 4) / (2 * (n - 1))) ** 2
    np.testing.assert_allclose(verify(A, 3, true).eigenvalues, true, rtol=1e-6)
    np.testing.assert_allclose(verify(A, 3, true, sigma=2e-8).eigenvalues, true, rtol=1e-6)


def test_a_beam_without_its_mass():
    A = beam(300)[0]
    values = eigsh(A, 6, sigma=0, v0=np.ones(600))[0]
    np.testing.assert_allclose(verify(A, 6, values).eigenvalues, values, rtol=1e-5)


@pytest.mark.slow
def test_what_would_fill_in_is_not_factored(factorings):
    A, values = grid(20, 21, 22)
    verify(A, 10, values, most=1000)
    random = laplacian(scipy.sparse.random(4000, 4000, 0.002, random_state=0))
    assert rnla.eigh_truncated(random, 5, which="smallest", rng=0).converged
    rough = A + scipy.sparse.diags(np.random.default_rng(0).uniform(-4, 4, A.shape[0]))
    assert rnla.eigh_truncated(rough, 5, which="smallest", rng=0).converged
    assert not factorings


def test_a_hub_does_not_stop_the_factoring():
    L, values = path_laplacian(5000)
    hub = scipy.sparse.csr_array(np.full((1, 5000), 1e-9))
    A = laplacian(scipy.sparse.bmat([[scipy.sparse.eye(5000, k=1), hub.T], [0 * hub, None]]))
    verify(A, 4, np.r_[0, 5001e-9, values[1:] + 1e-9])


@pytest.mark.parametrize("fault", ["forecast", "met"])
def test_factors_that_do_not_fit(fault, monkeypatch):
    def fails(*_, **__):
        raise MemoryError

    if fault == "forecast":
        monkeypatch.setattr("rnla._factoring.available_memory", lambda: 1e5)
        monkeypatch.setattr("scipy.sparse.linalg.splu", None)
    else:
        monkeypatch.setattr("scipy.sparse.linalg.splu", fails)
    A, values = grid(70, 71)
    verify(A, 3, values, most=5000)
    with pytest.raises(MemoryError, match=r"factors of A - sigma·I would not fit.*as solve"):
        rnla.eigh_truncated(A, 3, sigma=0)
    with pytest.raises(MemoryError, match=r"factors of M would not fit.*lumped"):
        rnla.eigh_truncated(A, 3, M=A)


@pytest.mark.parametrize("form", ["function", "operator", "matvec"])
@pytest.mark.parametrize("place", [None, 0, 40])
def test_an_operator_with_its_own_solve(form, place, dtype):
    A, values = grid(20, 20)
    A, sigma = with_phases(A, dtype), 0.7 if place is None else values[place]
    lu = splu(shifted(A, sigma).astype(dtype))
    solve = {
        "function": lu.solve,
        "operator": LinearOperator(A.shape, lu.solve, matmat=lu.solve, dtype=dtype),
        "matvec": LinearOperator(A.shape, lu.solve, dtype=dtype),
    }[form]
    verify(A, 6, values, aslinearoperator(A), sigma=sigma, solve=solve)
    verify(A, 6, values, sigma=sigma, solve=solve)


@pytest.mark.slow
def test_an_iterative_solve_reaches_its_own_accuracy():
    A, values = grid(20, 21)
    A_op = aslinearoperator(A)

    def solve_to(error):
        return LinearOperator(A.shape, lambda b: cg(A, b, rtol=error)[0], dtype=float)

    verify(A, 3, values, A_op, sigma=0, solve=solve_to(1e-10))
    with pytest.warns(rnla.ConvergenceWarning, match="solve or A is inexact"):
        assert not rnla.eigh_truncated(A_op, 3, sigma=0, solve=solve_to(1e-4), rng=0).converged


def test_a_file_takes_a_solve():
    A, values = grid(20, 21)
    verify(A, 3, values, KINDS["store"](A.toarray()), sigma=1, solve=splu(shifted(A, 1)).solve)


A_GRID = grid(200, 3)[0]


@pytest.mark.parametrize(
    ("error", "words", "options"),
    [
        (ValueError, "does not invert", {"solve": lambda b: b}),
        (ValueError, "does not invert", {"solve": lambda b: 0 * b}),
        (ValueError, "does not invert", {"solve": lambda b: -splu(shifted(A_GRID, 0.5)).solve(b)}),
        (ValueError, "does not invert", {"solve": splu(shifted(A_GRID, 0.49)).solve}),
        (ValueError, "solve returned NaN", {"solve": lambda b: b * np.nan}),
        (ValueError, "solve returned shape", {"solve": lambda b: b[1:]}),
        (ValueError, "solve must have the shape", {"solve": aslinearoperator(np.eye(3))}),
        (TypeError, "solve must be a function", {"solve": splu(shifted(A_GRID, 0.5))}),
        (ZeroDivisionError, "division", {"solve": lambda _: 1 / 0}),
        (ValueError, "solve needs sigma", {"solve": abs, "sigma": None}),
        (ValueError, "sigma needs solve", {"A": aslinearoperator(A_GRID)}),
        (ValueError, "sigma must be finite", {"sigma": np.inf}),
        (TypeError, "sigma must be a real", {"sigma": 1j}),
        (ValueError, "not Hermitian", {"A": scipy.sparse.triu(A_GRID)}),
        (ValueError, r"NaN.*\(1, 1\)", {"A": np.diag([1, np.nan])}),
    ],
)
def test_bad_input(error, words, options):
    with pytest.raises(error, match=words):
        rnla.eigh_truncated(**{"A": A_GRID, "k": 2, "sigma": 0.5} | options)


@pytest.mark.parametrize("sigma", [None, 0, 3])
@pytest.mark.parametrize("cap", [1, 2, 5, 9, 11])
def test_a_cap_gives_a_warning_and_true_residuals(sigma, cap):
    A, steps = path_laplacian(4000)[0], []
    with pytest.warns(rnla.ConvergenceWarning, match="raise max_iters"):
        result = rnla.eigh_truncated(
            A,
            30,
            which="smallest",
            sigma=sigma,
            tol=0,
            max_iters=cap,
            rng=0,
            progress=lambda i, _: steps.append(i),
        )
    values, V = result
    assert result.converged is False and steps == list(range(1, cap + 1))
    np.testing.assert_allclose(V.T @ V, np.eye(30), atol=1e-12)
    residuals = np.linalg.norm(A @ V - V * values, axis=0)
    np.testing.assert_allclose(result.residuals, residuals, rtol=1e-6, atol=1e-14)


def test_values_scale_with_the_input(dtype):
    A, values = grid(1500, 2)
    for factor in extreme_scales(dtype):
        B = with_phases(A * factor, dtype)
        for options in ({"which": "smallest"}, {"sigma": factor}):
            found = rnla.eigh_truncated(B, 3, rng=0, **options)
            assert found.converged
            np.testing.assert_allclose(found.eigenvalues / factor, values[:3], rtol=1e-6)


@pytest.mark.parametrize("stored", ["int8", "int64", "float32"])
@pytest.mark.parametrize("form", ["csr", "csc", "coo"])
def test_any_storage_works_and_is_not_written_to(stored, form):
    A, values = grid(60, 61)
    given = A.astype(stored).asformat(form)
    before = given.data.copy()
    verify(A.astype("f4" if stored == "float32" else "f8"), 3, values, given, sigma=0.3)
    np.testing.assert_array_equal(given.data, before)


def test_asymmetry_at_the_level_of_rounding_does_no_harm(dtype):
    A, values = grid(50, 51)
    A = with_phases(A, dtype)
    A.data *= 1 + 2 * np.finfo(dtype).eps * noise(1, A.nnz, dtype)[0]
    for sigma in (None, 2.5):
        verify(A, 5, values, sigma=sigma, tol=0)


def test_one_seed_gives_the_same_bits_at_any_thread_count():
    A = grid(60, 61)[0]
    results = [
        rnla._core.call_with_threads(n, lambda: rnla.eigh_truncated(A, 40, sigma=1, rng=3))
        for n in (1, 3)
    ]
    assert bits(results[0]) == bits(results[1])


@pytest.mark.slow
def test_nor_do_the_threads_of_scipys_blas_change_them():
    source = (
        "import hashlib, rnla, support\n"
        "vectors = rnla.eigh_truncated(support.grid(28, 28, 29)[0], 2, sigma=0, rng=0)[1]\n"
        "print(hashlib.sha256(vectors.tobytes()).hexdigest())"
    )
    assert len({run_python(source, {"OPENBLAS_NUM_THREADS": n}) for n in (1, 2)}) == 1
