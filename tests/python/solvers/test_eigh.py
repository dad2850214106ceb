import pickle

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator
from support import (
    KINDS,
    LAYOUTS,
    Operator,
    assert_eigenpairs,
    assert_truncated,
    bits,
    eps,
    extreme_scales,
    hermitian,
    laplacian,
    noise,
    path_laplacian,
    scaled,
)

import rnla

N = 320
INDEX = np.arange(N)
SPECTRA = {
    "plus and minus": (-1.0) ** INDEX / np.sqrt(1 + INDEX // 2),
    "negative": -1 - INDEX / 10,
    "repeated 25 times": 1 / (1 + INDEX // 25),
    "identity": np.ones(N),
    "zero": np.zeros(N),
    "rank 4": np.where(INDEX < 5, INDEX - 2.0, 0),
    "spikes on two bulks": np.r_[1.0005, -1.001, (-1.0) ** INDEX[2:] * (1 - 1e-7 * INDEX[2:] / N)],
}
every_end = pytest.mark.parametrize("which", ["largest", "smallest", "magnitude"])


def verify(A, k, which="largest", tol=1e-6, given=None, values=None, **options):
    result = rnla.eigh_truncated(
        A if given is None else given, k, which=which, tol=tol, **{"rng": 0} | options
    )
    assert_eigenpairs(A, result, k, which, tol, values)
    return result


def steps_of(A, k, **options):
    steps = []
    verify(A, k, progress=lambda *step: steps.append(step), **options)
    return steps


@every_end
@pytest.mark.parametrize("name", SPECTRA)
def test_hard_spectra(name, which, dtype):
    A = hermitian(SPECTRA[name], dtype)
    for k, tol, kind in ((1, 1e-6, "dense"), (7, 0, "csr"), (30, 1e-6, "operator")):
        verify(A, k, which, tol, KINDS[kind](A), SPECTRA[name])


@every_end
@pytest.mark.parametrize("n", [1, 2, 9, 130])
def test_every_k_up_to_n(n, which, dtype):
    A = hermitian(np.linspace(-2, 1, n), dtype)
    for k in {1, (n + 1) // 2, n}:
        for kind in ("fortran", "csc", "operator"):
            verify(A, k, which, given=KINDS[kind](A))


@pytest.mark.slow
@pytest.mark.parametrize(("components", "k"), [(12, 20), (45, 30), (40, 40)])
def test_a_laplacian_has_a_zero_for_each_component(components, k, dtype):
    parts = [
        scipy.sparse.random(25, 25, 0.2, random_state=i) + scipy.sparse.eye(25, k=1)
        for i in range(components)
    ]
    L = laplacian(scipy.sparse.block_diag(parts)).astype(dtype)
    values = np.concatenate([np.linalg.eigvalsh(laplacian(part).toarray()) for part in parts])
    found = verify(L, k, "smallest", values=values).eigenvalues
    assert np.count_nonzero(found < 1e-3) == min(components, k)


@every_end
def test_a_crowded_end_is_found_through_a_polynomial(which, dtype, monkeypatch):
    monkeypatch.setattr("rnla._factoring.available_memory", lambda: 0.0)
    L, values = path_laplacian(1500)
    shift = 1.9 * (which == "magnitude")
    A = scipy.sparse.csr_array(L - shift * scipy.sparse.eye(1500)).astype(dtype)
    steps = steps_of(A, 5, which=which, values=values - shift)
    assert steps[-1][0] > 2 * len(steps)  # a step then has several products


@pytest.mark.slow
@pytest.mark.parametrize("k", [40, 110])
def test_a_hundred_components_take_few_products(k):
    parts = [
        scipy.sparse.random(60, 60, 0.06, random_state=i) + scipy.sparse.eye(60, k=1)
        for i in range(100)
    ]
    values = np.concatenate([np.linalg.eigvalsh(laplacian(part).toarray()) for part in parts])
    L = laplacian(scipy.sparse.block_diag(parts))
    verify(L, k, "smallest", values=values, max_iters=2000)


def test_a_grid_has_its_values_in_pairs():
    L, values = path_laplacian(70)
    A = scipy.sparse.csr_array(scipy.sparse.kronsum(L, L))
    verify(A, 25, "smallest", 0, values=np.add.outer(values, values).ravel())


@every_end
@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_a_spike_over_a_flat_bulk_is_not_skipped(which, tol):
    values = 1 - tol / 10 * np.random.default_rng(0).random(20000)
    values[7] = 1 + 8 * tol
    values *= 1 if which == "largest" else -1
    for seed in range(4):
        verify(
            scipy.sparse.diags(values).tocsr(), 1 + seed % 2, which, tol, values=values, rng=seed
        )


def test_a_run_that_is_stuck_ends_with_the_dense_eigensolver():
    values = 0.8**INDEX
    verify(hermitian(values), 3, "smallest", values=values)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_any_layout_works_and_is_not_written_to(layout, dtype):
    A = hermitian(SPECTRA["plus and minus"][:200], dtype)
    given = LAYOUTS[layout](A.copy())
    verify(A, 3, given=given)
    np.testing.assert_array_equal(given, A)


@pytest.mark.parametrize("kind", ["dense", "csr", "operator"])
def test_values_scale_with_the_input(kind, dtype):
    for factor in extreme_scales(dtype):
        A = scaled(hermitian(SPECTRA["plus and minus"], dtype), factor)
        verify(A, 4, "smallest", given=KINDS[kind](A), values=factor * SPECTRA["plus and minus"])


def test_an_operator_needs_only_matvec_and_one_product_a_step(dtype):
    A, calls = hermitian(SPECTRA["plus and minus"], dtype), []
    verify(A, 3, given=LinearOperator(A.shape, lambda x: A @ x, dtype=dtype))
    counted = LinearOperator(A.shape, A.dot, matmat=lambda X: calls.append(1) or A @ X, dtype=dtype)
    assert steps_of(A, 3, given=counted)[-1][0] >= len(calls) - 4


@pytest.mark.parametrize("kind", ["dense", "csr", "operator"])
@pytest.mark.parametrize("n", [2, N])
def test_a_matrix_that_is_not_hermitian_is_refused(kind, n, dtype):
    A = hermitian(np.linspace(1, 2, n), dtype)
    one_entry, rounded = A.copy(), A * (1 + 4 * eps(dtype) * noise(n, n, dtype))
    one_entry[0, 1] += 0.1 if eps(dtype) > 1e-10 else 1e-5
    faulty = [one_entry, np.triu(A)] + [A * 1j, A.real * (1 + 1j)] * (A.dtype.kind == "c")
    for B in faulty:
        with pytest.raises(ValueError, match="not Hermitian"):
            rnla.eigh_truncated(KINDS[kind](B), 1)
    verify(rounded, 1, given=KINDS[kind](rounded))


@pytest.mark.parametrize("max_iters", [1, 2, 6])
def test_a_cap_gives_a_warning_and_true_residuals(max_iters):
    A, steps = path_laplacian(2000)[0], []
    with pytest.warns(rnla.ConvergenceWarning, match=r"residual of \d.*raise max_iters"):
        result = rnla.eigh_truncated(
            A, 12, max_iters=max_iters, rng=0, progress=lambda i, _: steps.append(i)
        )
    values, V = result
    assert result.converged is False and steps == list(range(1, max_iters + 1))
    np.testing.assert_allclose(result.residuals, np.linalg.norm(A @ V - V * values, axis=0))


@every_end
def test_a_near_start_saves_products(which, dtype):
    values = np.r_[np.linspace(2, 1.5, 20), np.linspace(-1, 1, N - 40), np.linspace(-2.2, -1.6, 20)]
    k = 40 if which == "magnitude" else 20
    A = hermitian(values, dtype)
    start = verify(A, k, which, 1e-3, values=values)
    B, cold = A + 1e-4 * hermitian(np.linspace(-1, 1, N), dtype, 1), Operator(A)
    verify(A, k, which, 1e-3, cold, values)
    verify(B, k, which, 1e-3, warm := Operator(B), start=start)
    assert warm.columns < cold.columns


@every_end
def test_a_stale_start_still_gives_the_true_pairs(which, dtype):
    values = np.r_[np.linspace(3, 1, N // 2) ** 3, -(np.linspace(1, 3.1, N // 2) ** 3)]
    A = hermitian(values, dtype)
    exact = verify(A, 8, which, 0, values=values)
    starts = [
        rnla.EighResult(exact.eigenvalues[1:], exact.eigenvectors[:, 1:]),
        rnla.EighResult(np.ones(5), np.zeros((N, 5))),
        rnla.eigh_truncated(A, 2, rng=0),
        rnla.eigh_truncated(-A, 6, which=which, rng=0),
        rnla.svd_truncated(noise(40, N, "complex128"), 20, rng=0),
    ]
    for start in starts:
        verify(A, 5, which, values=values, start=start)
    assert_truncated(A, rnla.svd_truncated(A, 5, start=starts[0], rng=0), 5)


def test_one_seed_gives_the_same_bits_at_any_thread_count():
    for A in (path_laplacian(40)[0], hermitian(SPECTRA["plus and minus"])):
        A = scipy.sparse.kronsum(A, A).tocsr() if scipy.sparse.issparse(A) else A
        results = [
            rnla._core.call_with_threads(n, lambda A=A: rnla.eigh_truncated(A, 9, rng=3))
            for n in (1, 3)
        ]
        assert bits(results[0]) == bits(results[1])


@pytest.mark.parametrize(
    ("error", "words", "A", "options"),
    [
        (ValueError, "square", np.ones((3, 4)), {}),
        (ValueError, r"NaN.*\(1, 1\)", np.diag([1, np.nan]), {}),
        (ValueError, "k=4", np.eye(3), {"k": 4}),
        (TypeError, "k=1.5", np.eye(3), {"k": 1.5}),
        (ValueError, "which='LA'", np.eye(3), {"which": "LA"}),
        (ValueError, "tol=-1", np.eye(3), {"tol": -1}),
        (ValueError, "max_iters=0", np.eye(3), {"max_iters": 0}),
        (TypeError, "start", np.eye(3), {"start": np.eye(3)}),
        (ValueError, "start", np.eye(3), {"start": rnla.EighResult(np.ones(2), np.eye(2))}),
        (ValueError, "not Hermitian", KINDS["store"](np.eye(3, k=1)), {}),
    ],
)
def test_bad_input(error, words, A, options):
    with pytest.raises(error, match=words):
        rnla.eigh_truncated(A, **{"k": 1} | options)


def test_the_result():
    result = pickle.loads(
        pickle.dumps(rnla.eigh_truncated(np.diag([1, -5, 3]), 2, which="magnitude"))
    )
    assert repr(result) == "EighResult(k=2, n=3, dtype=float64, eigenvalues=-5..3, converged=True)"
    ax = result.plot(pytest.importorskip("matplotlib.figure").Figure().subplots())
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [-5, 3])
