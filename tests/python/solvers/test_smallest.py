"""The last singular triplets, and the square factors of svd."""

import numpy as np
import pytest
import scipy.sparse
from support import (
    KINDS,
    assert_orthonormal,
    assert_signs,
    assert_smallest_triplets,
    bits,
    eps,
    extreme_scales,
    grid,
    matrix,
    noise,
    sparse_with_values,
)

import rnla

N = 150
SPECTRA = {
    "even": np.linspace(2, 1, N),
    "over 6 decades": np.geomspace(1, 1e-6, N),
    "over 12 decades": np.geomspace(1, 1e-12, N),
    "into rounding": np.geomspace(1, 1e-18, N),
    "three zeros": np.r_[np.linspace(1, 0.01, N - 3), 0, 0, 0],
    "half zeros": np.r_[np.linspace(1, 0.5, N // 2), np.zeros(N // 2)],
    "a few tiny": np.r_[np.linspace(1, 0.5, N - 4), 1e-7, 1e-10, 1e-12, 1e-13],
    "many tiny": np.r_[np.ones(N - 30), np.linspace(2e-10, 1e-10, 30)],
    "repeated": np.repeat([3.0, 2, 1e-3], N // 3),
    "zero": np.zeros(N),
}


def verify(A, k, given=None, tol=1e-3, values=None, **options):
    result = rnla.svd_truncated(
        A if given is None else given, k, which="smallest", tol=tol, rng=0, **options
    )
    assert_smallest_triplets(A, result, k, tol, values)
    return result


def differences(*sides):
    """Along each edge of a grid with free ends, and its singular values."""
    steps = [scipy.sparse.diags([-1.0, 1], [0, 1], (n - 1, n)) for n in sides]
    eyes = [scipy.sparse.identity(n) for n in sides]
    A = scipy.sparse.vstack(
        [scipy.sparse.kron(steps[0], eyes[1]), scipy.sparse.kron(eyes[0], steps[1])]
    )
    squares = [4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2 for n in sides]
    return scipy.sparse.csr_array(A), np.sqrt(np.add.outer(*squares)).ravel()


@pytest.mark.parametrize("name", SPECTRA)
@pytest.mark.parametrize("shape", [(N, N), (400, N), (N, 220)], ids=str)
@pytest.mark.parametrize("kind", ["dense", "csr"])
def test_hard_spectra(name, shape, kind, dtype):
    A = matrix(*shape, SPECTRA[name], dtype)
    for k, tol in ((1, 1e-3), (7, 1e-3), (7, 0), (60, 1e-8)):
        verify(A, k, KINDS[kind](A), tol)


@pytest.mark.parametrize("name", SPECTRA)
@pytest.mark.parametrize("rows", [3000, 5000])
def test_large_sparse_matrices_with_those_values(name, rows, dtype):
    values = np.r_[np.linspace(3, 4, 3000 - N), SPECTRA[name]]
    A = sparse_with_values(np.random.default_rng(0), values, dtype, rows)
    for k, tol in ((1, 1e-3), (7, 1e-3), (7, 0)):
        verify(A, k, tol=tol, values=values)


@pytest.mark.parametrize("shape", [(1, 1), (1, 7), (7, 1), (3, 9), (9, 3)], ids=str)
@pytest.mark.parametrize("kind", ["fortran", "csc"])
def test_tiny_shapes(shape, kind, dtype):
    A = noise(*shape, dtype)
    for k in {1, min(shape)}:
        verify(A, k, KINDS[kind](A))


@pytest.mark.parametrize("tol", [1e-3, 0])
def test_a_null_vector_of_a_gradient(tol):
    A, values = differences(60, 63)
    constant = verify(A, 4, tol=tol, values=values).Vh[-1]
    np.testing.assert_allclose(constant, 1 / np.sqrt(60 * 63), rtol=1e-9)
    verify(A.T, 4, tol=tol, values=values)


def test_nothing_is_lost_to_squaring():
    A, values = grid(4000)
    found = verify(A @ A, 3, values=values**2).S
    np.testing.assert_allclose(found, values[2::-1] ** 2, rtol=1e-2)
    np.testing.assert_allclose(verify(A, 3, values=values).S, values[2::-1], rtol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(("order", "n", "k"), [(3, 1500, 3), (4, 1200, 12), (5, 600, 12)])
def test_higher_differences(order, n, k):
    A = scipy.sparse.identity(n, format="csr")
    for _ in range(order):
        A = A[1:] - A[:-1]
    verify(A, k)


def test_a_full_row_of_a_square_matrix_does_not_stop_the_factoring():
    n = 6000
    A = scipy.sparse.vstack([scipy.sparse.diags([1.0, -1], [0, 1], (n - 1, n)), np.ones((1, n))])
    values = np.r_[np.sqrt(n), 2 * np.sin(np.pi * np.arange(1, n) / (2 * n))]
    for own in (A.tocsr(), A.T.tocsr()):
        verify(own, 5, values=values, max_iters=200)


def test_dependent_columns_of_a_matrix_that_would_fill_in(monkeypatch):
    monkeypatch.setattr("rnla._factoring.available_memory", lambda: 0.0)
    B = scipy.sparse.random(3000, 300, 0.02, "csc", random_state=0)
    A = scipy.sparse.hstack([B, B[:, :3] + B[:, 3:6]]).tocsr()
    for k in (2, 5):
        verify(A, k)
    with pytest.raises(MemoryError, match="factors of A would not fit"):
        rnla.svd_truncated(A.toarray(), 2, which="smallest")


@pytest.mark.parametrize("kind", ["dense", "csr", "csc"])
def test_scaled_columns(kind):
    A = noise(300, 100) * np.geomspace(1, 1e-9, 100)
    result = rnla.svd_truncated(KINDS[kind](A), 4, which="smallest", scale=True, rng=0)
    assert_smallest_triplets(A / result.scale, result, 4)


@pytest.mark.parametrize("kind", ["dense", "csr"])
def test_values_scale_with_the_input(kind, dtype):
    A = matrix(N, N, SPECTRA["even"], dtype)
    for factor in extreme_scales(dtype):
        given = KINDS[kind](A * np.finfo(dtype).dtype.type(factor))
        found = rnla.svd_truncated(given, 3, which="smallest", rng=0)
        assert found.converged
        np.testing.assert_allclose(found.S / factor, SPECTRA["even"][-3:], rtol=1e-4)


@pytest.mark.parametrize("kind", ["dense", "csr"])
def test_a_cap_gives_a_warning(kind):
    A = KINDS[kind](matrix(N, N, SPECTRA["even"]))
    with pytest.warns(rnla.ConvergenceWarning, match="raise max_iters"):
        result = rnla.svd_truncated(A, 3, which="smallest", max_iters=2, rng=0)
    assert result.converged is False
    assert_orthonormal(result.U)


def test_one_seed_gives_the_same_bits_at_any_thread_count():
    for A in (differences(60, 63)[0], noise(900, 500)):
        results = [
            rnla._core.call_with_threads(
                n, lambda A=A: rnla.svd_truncated(A, 9, which="smallest", rng=3)
            )
            for n in (1, 3)
        ]
        assert bits(results[0]) == bits(results[1])


@pytest.mark.parametrize(
    ("error", "words", "options"),
    [
        (ValueError, "does not go with center", {"center": True}),
        (ValueError, "does not go with row_weights", {"row_weights": np.ones(4)}),
        (ValueError, "does not go with column_weights", {"column_weights": np.ones(4)}),
        (ValueError, "does not go with missing", {"missing": "mean"}),
        (ValueError, "does not go with power_iters", {"power_iters": 0}),
        (ValueError, "which='SM'", {"which": "SM"}),
        (ValueError, r"NaN, first at \(1, 1\)$", {"A": np.diag([1, np.nan])}),
        (TypeError, "matrix in memory", {"A": KINDS["operator"](np.eye(4))}),
        (TypeError, "matrix in memory", {"A": KINDS["store"](np.eye(4))}),
    ],
)
def test_bad_input(error, words, options):
    with pytest.raises(error, match=words):
        rnla.svd_truncated(**{"A": np.eye(4), "k": 2, "which": "smallest"} | options)


@pytest.mark.parametrize("outer", [(), (3,), (2, 5), (0,)], ids=str)
@pytest.mark.parametrize(
    "shape", [(1, 4), (5, 3), (4, 4), (40, 90), (300, 5), (0, 3), (3, 0)], ids=str
)
def test_full_matrices(shape, outer, dtype):
    A = noise(int(np.prod(outer)) * shape[0], shape[1], dtype).reshape(*outer, *shape)
    A[..., :1] = 0
    full, economy, r = rnla.svd(A, full_matrices=True), rnla.svd(A), min(shape)
    assert [(own.shape, own.dtype) for own in full] == [
        (own.shape, own.dtype) for own in np.linalg.svd(A)
    ]
    np.testing.assert_array_equal(full.U[..., :r], economy.U)
    np.testing.assert_array_equal(full.S, economy.S)
    np.testing.assert_array_equal(full.Vh[..., :r, :], economy.Vh)
    for place in np.ndindex(outer):
        assert_orthonormal(full.U[place])
        assert_orthonormal(full.Vh[place])
        if shape[1]:
            assert_signs(full.Vh[place])


@pytest.mark.parametrize("shape", [(30, 12), (12, 30)], ids=str)
def test_a_result_with_full_matrices_serves_as_any_other(shape):
    A = noise(*shape)
    full = rnla.svd(A, full_matrices=True)
    assert f"shape={shape}" in repr(full) and full.rank == 12
    assert rnla.estimate_error(A, full, rng=0) < 1e4 * eps(A.dtype)
    np.testing.assert_allclose(rnla.svd_truncated(A, 3, start=full).S, full.S[:3])
    with pytest.raises(TypeError, match="full_matrices"):
        rnla.svd(A, full_matrices="yes")
