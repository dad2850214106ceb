"""eigh_truncated with a mass matrix."""

import numpy as np
import pytest
import scipy.linalg
import scipy.optimize
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator, eigsh, splu
from support import (
    KINDS,
    Operator,
    assert_pencil_pairs,
    beam,
    extreme_scales,
    grid,
    hermitian,
    neighbour_laplacian,
    path_laplacian,
    with_phases,
)

import rnla

TARGETS = [{"which": "largest"}, {"which": "smallest"}, {"which": "magnitude"}, {"sigma": 0.3}]
every_target = pytest.mark.parametrize("target", TARGETS, ids=str)


def verify(A, M, k, given=None, mass=None, values=None, extra=None, **options):
    given, mass = A if given is None else given, M if mass is None else mass
    result = rnla.eigh_truncated(given, k, M=mass, rng=0, **options, **extra or {})
    assert_pencil_pairs(A, M, result, k, values=values, **options)
    return result


def rod(n, dtype="float64"):
    """Linear elements, with both ends fixed: the two matrices, and their values."""
    K = grid(n)[0]
    values = grid(n)[1]
    M = scipy.sparse.identity(n) - K / 6
    return with_phases(K, dtype), with_phases(M, dtype), values / (1 - values / 6)


@every_target
@pytest.mark.parametrize("kinds", ["dense dense", "csr dense", "fortran csc", "csc csr"])
@pytest.mark.parametrize("n", [1, 7, 200])
def test_against_lapack(n, kinds, target, dtype):
    A = hermitian(np.linspace(-2, 3, n), dtype)
    M = hermitian(np.geomspace(1, 100, n), dtype, 1)
    given, mass = (KINDS[kind](own) for kind, own in zip(kinds.split(), (A, M), strict=True))
    for k, tol in ((1, 1e-6), (min(n, 12), 0), (n, 1e-3)):
        verify(A, M, k, given, mass, tol=tol, **target)


@every_target
def test_a_rod(target, dtype):
    K, M, values = rod(1200, dtype)
    verify(K, M, 6, values=values, **target)


@pytest.mark.parametrize("kind", ["operator", "store"])
@pytest.mark.parametrize("which", ["largest", "smallest"])
def test_a_matrix_that_shows_only_products(kind, which, dtype):
    A = hermitian(np.linspace(-2, 3, 200) ** 3, dtype)
    verify(A, rod(200, dtype)[1], 4, KINDS[kind](A), which=which)


def test_an_operator_with_a_mass_and_a_solve():
    K, M, values = rod(500)
    solve = splu(scipy.sparse.csc_array(K - 0.5 * M)).solve
    verify(K, M, 5, aslinearoperator(K), values=values, sigma=0.5, extra={"solve": solve})
    with pytest.raises(ValueError, match="does not invert A - sigma·M"):
        rnla.eigh_truncated(aslinearoperator(K), 5, M=2 * M, sigma=0.5, solve=solve)


@pytest.mark.parametrize("options", [{"which": "smallest"}, {"sigma": 0}], ids=str)
@pytest.mark.parametrize("kind", ["dense", "csr"])
@pytest.mark.parametrize("clamped", [True, False])
def test_a_beam_has_the_frequencies_of_the_theory(clamped, kind, options):
    def equation(x):
        return np.cos(x) + (1 if clamped else -1) / np.cosh(x)

    roots = [scipy.optimize.newton(equation, (i + 1.5 - clamped) * np.pi) for i in range(5)]
    true = np.r_[[] if clamped else [0, 0], np.array(roots) ** 4]
    K, M = beam(200, clamped)
    given = [KINDS[kind](own.toarray()) for own in (K, M)]
    found = rnla.eigh_truncated(given[0], len(true), M=given[1], rng=0, **options)
    assert_pencil_pairs(K, M, found, len(true), tol=1e-6, values=true, **options)
    np.testing.assert_allclose(found.eigenvalues, true, rtol=1e-6, atol=1e-4)


def test_a_random_walk():
    L = neighbour_laplacian(3000)
    D = scipy.sparse.diags(L.diagonal())
    values = eigsh(L, 8, D.tocsc(), sigma=-1e-9, v0=np.cos(np.arange(3000)))[0]
    verify(L, D.tocsr(), 6, values=values, which="smallest")


@every_target
@pytest.mark.parametrize("kind", ["dense", "csr"])
@pytest.mark.parametrize("mass", ["turned", "graded"])
def test_an_ill_conditioned_mass(mass, kind, target):
    sizes = np.geomspace(1, 1e-9, 150)
    A = hermitian(np.linspace(1, 2, 150))
    M = hermitian(sizes, seed=1) if mass == "turned" else np.diag(sizes)
    inverses = scipy.linalg.eigh(M, A, eigvals_only=True)
    verify(A, M, 5, KINDS[kind](A), KINDS[kind](M), 1 / inverses, **target)


def test_buckling_has_a_stiffness_matrix_for_its_mass():
    A, values = grid(1000)
    verify(A, A @ A, 4, values=1 / values, which="largest")


def test_residuals_are_those_of_the_rounded_vectors():
    A, M = with_phases(scipy.sparse.diags(np.arange(1.0, 41)), "c8"), with_phases(grid(40)[0], "c8")
    result = verify(A, M, 10)
    V = result.eigenvectors.astype("c16")
    left = A @ V - M @ V * result.eigenvalues.astype(float)
    true = np.linalg.norm(left, axis=0) / np.linalg.norm(M @ V, axis=0)
    np.testing.assert_allclose(result.residuals, true, rtol=0.01)


def test_types_are_promoted():
    K, M, _ = rod(100)
    verify(K.astype("f4"), M, 3)
    verify(K, M.astype("f4"), 3, which="smallest")
    verify(K.astype("f4"), rod(100, "c8")[1], 3, sigma=1)
    verify(K, 6 * M, 3, K.astype("i1"), (6 * M).toarray().round().astype(int).tolist())


def test_values_and_vectors_scale_with_the_input(dtype):
    K, M, values = rod(100, dtype)
    for factor in extreme_scales(dtype):
        real = np.finfo(dtype).dtype.type(factor)
        for A, B, ratio in ((K * real, M * real, 1), (K, M * real, 1 / factor)):
            found, V = result = rnla.eigh_truncated(A, 3, M=B, which="smallest", rng=0)
            assert result.converged
            np.testing.assert_allclose(found / ratio, values[:3], rtol=1e-3)
            np.testing.assert_allclose(V.conj().T @ (B @ V), np.eye(3), atol=1e-5)
    small, large = sorted(extreme_scales(dtype))[:: len(extreme_scales(dtype)) - 1]
    with pytest.raises(ValueError, match="eigenvalues overflow"):
        rnla.eigh_truncated((K * large).astype(dtype), 1, M=(M * small).astype(dtype))


def test_a_start_saves_products():
    values = np.r_[np.linspace(2, 1.5, 20), np.linspace(-1, 1, 400)]
    A, M = hermitian(values), rod(420)[1] + 9 * scipy.sparse.identity(420)
    start = verify(A, M, 20, cold := Operator(A), tol=1e-3)
    verify(A, M, 20, warm := Operator(A), tol=1e-3, extra={"start": start})
    assert warm.columns < cold.columns


def with_entry(M, i, j, value):
    M = M.copy()
    M[i, j] = M[j, i] = value
    return M


N = 400
MASS = rod(N)[1].toarray()


@pytest.mark.parametrize("kind", ["dense", "csr"])
@pytest.mark.parametrize(
    ("words", "M"),
    [
        ("M is not positive definite: entry 3", with_entry(MASS, 3, 3, 0)),
        ("M is not positive definite: entry 0", -MASS),
        ("M is not positive definite", with_entry(MASS, 3, 4, 0.7)),
        ("M is not positive definite", path_laplacian(N)[0].toarray()),
        ("M is not positive definite", neighbour_laplacian(N).toarray()),
        ("M is not positive definite", np.ones((N, N))),
        ("M is not positive definite", hermitian(np.r_[-1e-9, np.ones(N - 1)])),
        ("M is not Hermitian", np.triu(MASS)),
        (r"M contains NaN.*\(3, 4\)", with_entry(MASS, 3, 4, np.nan)),
        (r"M must have the shape of A, \(400, 400\)", MASS[1:, 1:]),
    ],
)
def test_a_bad_mass(words, M, kind):
    with pytest.raises(ValueError, match=words):
        rnla.eigh_truncated(rod(N)[0], 2, M=KINDS[kind](M))


@pytest.mark.parametrize("form", ["csr", "coo"])
def test_a_corrupt_mass_is_named(form):
    M = scipy.sparse.csr_array(MASS).asformat(form)
    (M.indices if form == "csr" else M.col)[3] = 10 * N
    with pytest.raises(ValueError, match="M is a corrupt sparse matrix"):
        rnla.eigh_truncated(MASS, 2, M=M)


def test_a_mass_of_the_wrong_kind():
    with pytest.raises(TypeError, match="M must be a dense or sparse matrix"):
        rnla.eigh_truncated(MASS, 2, M=aslinearoperator(MASS))
    with pytest.raises(ValueError, match=r"scipy.sparse.diags\(M\)"):
        rnla.eigh_truncated(MASS, 2, M=np.ones(N))
