"""eigh_truncated on spectra that could stall or mislead it, at sizes past the dense eigensolver."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator
from support import KINDS, assert_eigenpairs, assert_orthonormal, noise, path_laplacian, recorded

import rnla

N = 6500


def solve(A, k, **options):
    """The result, and how many products with a block it took."""
    steps = []
    result = rnla.eigh_truncated(A, k, rng=0, progress=lambda i, _: steps.append(i), **options)
    return result, steps[-1]


def assert_quick(values, which, most):
    values = -values if which == "smallest" else values
    A = scipy.sparse.diags(values).tocsr()
    result, products = solve(A, 5, which=which, max_iters=20_000)
    assert_eigenpairs(A, result, 5, which, values=values)
    assert products <= most
    return result


@pytest.mark.slow
@pytest.mark.parametrize("which", ["largest", "smallest", "magnitude"])
@pytest.mark.parametrize("size", [1e2, 1e4, 1e10, 1e14, 1e40])
@pytest.mark.parametrize("outliers", [[-1], [1], [0.1, -1], [-1, -0.3, -0.01]], ids=str)
def test_far_outliers(outliers, size, which):
    values = np.r_[size * np.array(outliers), noise(N, 1)[:, 0]]
    found = assert_quick(values, which, 800).eigenvalues
    true = np.sort(abs(values) if which == "magnitude" else values)[::-1][:5]
    np.testing.assert_allclose(abs(found), true, rtol=1e-4)


@pytest.mark.parametrize("which", ["largest", "smallest"])
@pytest.mark.parametrize("width", [1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-9, 0])
@pytest.mark.parametrize("count", [20, 200])
def test_clusters(count, width, which):
    g = np.random.default_rng(0)
    assert_quick(np.r_[2 + width * g.random(count), g.random(N)], which, 2000)


@pytest.mark.slow
@pytest.mark.parametrize("function", [rnla.eigh_truncated, rnla.svd_truncated])
@pytest.mark.parametrize("error", [1e-11, 1e-9])
def test_inexact_products_end_the_run_at_their_own_level(function, error):
    g = np.random.default_rng(0)
    values, products = g.standard_normal(N), []

    def times(x):
        products.append(1)
        y = values[:, None] * x.reshape(N, -1)
        return y + error * np.linalg.norm(y, axis=0) * g.standard_normal(y.shape) / np.sqrt(N)

    A = LinearOperator((N, N), times, times, times, float, times)
    with pytest.warns(rnla.ConvergenceWarning, match="reached a relative residual of"):
        result = function(A, 5, tol=0, rng=0)
    assert not result.converged and len(products) < 300
    assert result.residuals.max() < 30 * error


@pytest.mark.parametrize("kind", ["dense", "csr", "operator"])
@pytest.mark.parametrize("which", ["largest", "smallest", "magnitude"])
@pytest.mark.parametrize("sizes", ["spread", "two long"])
def test_a_covariance_matrix_of_features_in_unlike_units(sizes, which, kind, dtype):
    mpmath = pytest.importorskip("mpmath")
    units = np.geomspace(1e7, 1e-7, 12) if sizes == "spread" else np.r_[1e12, 3e11, np.ones(10)]
    X = noise(40, 12, dtype) * np.random.default_rng(0).permutation(units)
    A = X.conj().T @ X
    A = ((A + A.conj().T) / 2).astype(dtype)
    with mpmath.workdps(60):
        true = np.sort([float(own) for own in mpmath.eigh(mpmath.matrix(A.tolist()), True)])
    with recorded(rnla.ConvergenceWarning) as found:
        result = rnla.eigh_truncated(KINDS[kind](A), 9, which=which, rng=0)
    if found:
        assert kind == "operator" and "single precision" in str(found[0])
        return
    np.testing.assert_allclose(
        result.eigenvalues, (true if which == "smallest" else true[::-1])[:9], rtol=1e-4
    )
    assert_orthonormal(result.eigenvectors)


@pytest.mark.parametrize("cap", [500, 800, 1000, 1500])
def test_a_higher_cap_does_no_harm(cap):
    A, values = path_laplacian(1000)
    result = rnla.eigh_truncated(A, 3, which="smallest", max_iters=cap, rng=0)
    assert_eigenpairs(A, result, 3, "smallest", values=values)


def test_a_string_whose_ends_are_held_by_penalties():
    n = 400
    A = path_laplacian(n)[0] + scipy.sparse.diags(np.r_[1e20, np.zeros(n - 2), 1e20])
    true = 4 * np.sin(np.pi * np.arange(1, 4) / (2 * (n - 1))) ** 2
    result = rnla.eigh_truncated(A, 3, which="smallest", rng=0)
    np.testing.assert_allclose(result.eigenvalues, true, rtol=1e-6)


def test_long_rows_that_depend_on_each_other_and_hide_the_rest_give_a_warning():
    X = noise(40, 8) * np.r_[1e12, 1e12, 1e12, np.ones(5)]
    X[:, 2] = X[:, 0] + X[:, 1]
    with pytest.warns(rnla.ConvergenceWarning, match="rows of A differ too much in size"):
        assert not rnla.eigh_truncated(X.T @ X, 6, rng=0).converged


def test_the_advice_for_a_random_walk_works():
    L = path_laplacian(30)[0].toarray()
    d = L.diagonal()
    with pytest.raises(ValueError, match=r"pass L with M=scipy.sparse.diags\(d\)"):
        rnla.eigh_truncated(L / d[:, None], 3)
    values, V = rnla.eigh_truncated(L, 3, M=scipy.sparse.diags(d))
    np.testing.assert_allclose(L / d[:, None] @ V, V * values, atol=1e-12)
