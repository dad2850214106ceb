"""Each function in single precision, against LAPACK on the same entries in double."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from support import (
    KINDS,
    LAZY_KINDS,
    REALISTIC,
    Reference,
    assert_at_most,
    assert_orthonormal,
    assert_well_formed,
    double,
    hermitian,
    matrix,
    noise,
    path_laplacian,
)

import rnla

EPS = np.finfo("f").eps
WITH_ENTRIES = {name: KINDS[name] for name in ("dense", "fortran", "csr", "csc")} | LAZY_KINDS

pytestmark = pytest.mark.usefixtures("synchronous")


def powers(rng, m, n):
    return np.vander(rng.uniform(1, 3, m), min(n, 7))


def falling(rng, m, n):
    return matrix(m, n, np.geomspace(1, 1e-7, min(m, n)), seed=int(rng.integers(99)))


def far_from_zero(rng, m, n):
    return rng.standard_normal((m, n)) * np.linspace(1, 3, n) + 10 ** rng.uniform(4, 6.5)


def years(rng, m, n):
    return 2000 + rng.integers(30, size=(m, 1)) * rng.random(n) + rng.random((m, n)) / 100


SOURCES = REALISTIC | {own.__name__: own for own in (powers, falling, far_from_zero, years)}


def draws(name, count):
    for seed in range(count):
        print(f"seed {seed}")
        rng = np.random.default_rng(seed)
        n = int(10 ** rng.uniform(0.6, 2))
        A = SOURCES[name](rng, int(n * rng.choice([0.5, 2, 10])) + 4, n)
        yield rng, (A * np.exp(2j * rng.random()) if seed % 4 == 3 else A).astype("fffF"[seed % 4])


def assert_same_vectors(found, true, values, sizes, fraction):
    """Each is within an angle of its residual over its gap. `true` has all of them, as rows."""
    found = np.asarray(found).astype(true.dtype)
    parts = abs(found @ true.conj().T) * abs(values[: len(found), None] - values)
    allowed = fraction * sizes[: len(found)] + 1e-12 * sizes.max()
    # What rounding the vector itself does is no fault.
    parts = np.maximum(parts - 2 * EPS * abs(values[: len(found), None] - values), 0)
    assert_at_most(np.linalg.norm(parts, axis=1), allowed, "error in the vectors")


def assert_same_triplets(A, result, center, fraction):
    ref = Reference(A, center)
    _, s, Vh = np.linalg.svd(ref.A, full_matrices=False)
    assert_well_formed(ref, result)
    assert result.converged
    rank = min(result.rank, len(A) - center)  # the zero that centring makes is known to be one
    found, true = ref.rescale(result.S[:rank]), s[:rank]
    assert_at_most(abs(found - true), fraction * true + 1e-12 * s[0], "error in S")
    assert_same_vectors(result.Vh[:rank], Vh, s, s, 8 * fraction)


@pytest.mark.parametrize("name", SOURCES)
def test_truncated(name):
    for rng, A in draws(name, 16):
        k, center = min(rng.choice([1, 3, 12, 1000]), *A.shape), rng.random() < 0.5
        tol, kind = rng.choice([0, 1e-3]), rng.choice(list(WITH_ENTRIES))
        if kind in LAZY_KINDS and len(A) < A.shape[1]:
            kind = "store"  # a wide Dask array has a limit of its own, in double precision too
        result = rnla.svd_truncated(WITH_ENTRIES[kind](A), k, tol=tol, center=center, rng=rng)
        assert_same_triplets(A, result, center, max(tol, 1000 * EPS))


@pytest.mark.parametrize("name", SOURCES)
def test_full_svd(name):
    for _, A in draws(name, 4):
        assert_same_triplets(A, rnla.svd(A), False, 0.01)
        stack = np.stack([A, noise(*A.shape, A.dtype)])
        np.testing.assert_array_equal(rnla.svdvals(stack)[0], rnla.svdvals(stack[:1])[0])
        true = np.linalg.svd(stack.astype(double(A.dtype)), compute_uv=False)
        np.testing.assert_allclose(rnla.svdvals(stack), true, 0.01, 1e-12 * true.max())


@pytest.mark.parametrize("name", SOURCES)
def test_eigenpairs(name):
    for rng, A in draws(name, 8):
        B = Reference(A).A
        H = (B.conj().T @ B).astype(A.dtype)
        H = (H + H.conj().T) / 2
        k, which = min(rng.choice([1, 3, 12]), len(H)), str(rng.choice(["largest", "smallest"]))
        given = KINDS[rng.choice(["dense", "csr"])](H)
        result = rnla.eigh_truncated(given, k, which=which, tol=0, rng=rng)
        values, V = np.linalg.eigh(H.astype(B.dtype))
        values, V = (values, V) if which == "smallest" else (values[::-1], V[:, ::-1])
        assert result.converged and result.eigenvectors.dtype == A.dtype
        allowed = 1000 * EPS * abs(values[:k]) + 1e-12 * abs(values).max()
        assert_at_most(abs(result.eigenvalues - values[:k]), allowed, "error in the values")
        assert_same_vectors(result.eigenvectors.T, V.T, values, abs(values), 2000 * EPS)


@pytest.mark.parametrize("name", SOURCES)
def test_ridge_regression(name):
    for rng, A in draws(name, 8):
        A, b = A[:, :-1], A[:, -1]
        U, s, Vh = np.linalg.svd(A.astype(double(A.dtype)), full_matrices=False)
        damp = s[0] * 10 ** rng.uniform(-6, -2)
        true = Vh.conj().T @ (s / (s**2 + damp**2) * (U.conj().T @ b))
        result = rnla.lstsq(KINDS[rng.choice(["dense", "csr"])](A), b, damp=damp, rng=rng)
        assert result.converged and result.x.dtype == A.dtype
        assert np.linalg.norm(result.x - true) <= 1e-3 * np.linalg.norm(true)


@pytest.mark.parametrize("kind", WITH_ENTRIES)
@pytest.mark.parametrize("shape", [(600, 30), (30, 600)], ids=str)
def test_means_that_dwarf_the_spread_are_not_factored(kind, shape):
    A = (noise(*shape) + 4e6).astype("f")
    given, ref = WITH_ENTRIES[kind](A), Reference(A, center=True)
    assert_same_triplets(A, rnla.svd_truncated(given, 3, center=True, rng=0), True, 1e-3)
    for result in (
        rnla.svd_truncated(given, 20, power_iters=2, center=True, rng=0),
        rnla.svdsketch(given, 0.5, center=True, rng=0),
    ):
        assert_well_formed(ref, result)
        assert result.error == pytest.approx(ref.error(result), rel=1e-4)


@pytest.mark.parametrize("shape", [(900, 300), (300, 900)], ids=str)
@pytest.mark.parametrize("sketch", ["gaussian", "dct"])
def test_every_option_carries_over_to_double_precision(shape, sketch):
    A, steps = matrix(*shape, 0.1 ** np.arange(300.0), "f"), []
    options = {"sketch": sketch, "center": True, "progress": lambda i, _: steps.append(i)}
    start = rnla.svd_truncated(A, 7, power_iters=1, rng=0)
    result = rnla.svd_truncated(A, 7, start=start, rng=0, **options)
    assert_same_triplets(A, result, True, 1e-3)
    assert steps == sorted(set(steps))


@pytest.mark.parametrize("kind", ["csr", "dense"])
def test_the_smallest_pairs_of_a_long_path(kind):
    n = 6500 if kind == "csr" else 600
    L, values = path_laplacian(n)
    L = L.astype("f")
    found, V = result = rnla.eigh_truncated(
        L if kind == "csr" else L.toarray(), 2, which="smallest", rng=0
    )
    assert result.converged and V.dtype == found.dtype == np.float32
    np.testing.assert_allclose(found, values[:2], rtol=1e-5, atol=1e-14)
    wave = np.cos(np.pi * (np.arange(n) + 0.5) / n)
    assert abs(V[:, 1] @ wave) / np.linalg.norm(wave) > 1 - 1e-5


def test_asymmetry_of_single_precision_does_not_stop_the_work_in_double():
    A = hermitian(np.geomspace(1, 1e-6, 300), "f") * (1 + EPS * noise(300, 300, "f"))
    found, V = result = rnla.eigh_truncated(scipy.sparse.csr_array(A), 40, which="smallest", rng=0)
    true = np.linalg.eigvalsh((A.astype("d") + A.T) / 2)[:40]
    assert result.converged
    np.testing.assert_allclose(found, true, atol=EPS / 10)
    assert_orthonormal(V)


@pytest.mark.slow
def test_an_operator_cannot_go_on_in_double_and_says_so():
    L = scipy.sparse.linalg.aslinearoperator(path_laplacian(6500)[0].astype("f"))
    with pytest.warns(rnla.ConvergenceWarning, match="double precision"):
        assert not rnla.eigh_truncated(L, 2, which="smallest", rng=0).converged
    A = KINDS["operator"](matrix(300, 200, 0.7 ** np.arange(200), "f"))
    with pytest.warns(rnla.ConvergenceWarning, match="double precision"):
        assert not rnla.svd_truncated(A, 45, rng=0).converged
    assert rnla.svd_truncated(A, 15, rng=0).converged


def test_a_cap_that_leaves_nothing_for_double_precision_is_reported():
    A = matrix(300, 20, np.geomspace(1, 1e-7, 20), "f")
    with pytest.warns(rnla.ConvergenceWarning, match="raise max_iters"):
        assert not rnla.svd_truncated(A, 20, max_iters=1, rng=0).converged


def test_a_cut_under_the_rounding_floor_finds_the_rank_of_whole_numbers():
    rng = np.random.default_rng(0)
    A = (rng.integers(9, size=(80, 5)) @ rng.integers(9, size=(5, 40))).astype("f")
    Q, R, _ = rnla.qr_pivoted(A, rtol=1e-10)
    indices, coefficients = rnla.interp_decomp(A, rtol=1e-10)
    assert len(R) == len(indices) == 5 and Q.dtype == R.dtype == coefficients.dtype == A.dtype


@pytest.mark.slow
def test_row_extraction_keeps_a_plain_value_of_a_long_matrix():
    A = matrix(10**6, 8, [1, 0.1, 6e-4], "f")
    np.testing.assert_allclose(rnla.svd_rowext(A, 8, rng=0).S, [1, 0.1, 6e-4], rtol=1e-2)


@pytest.mark.parametrize("name", ["falling", "far_from_zero", "years", "powers"])
@pytest.mark.parametrize("asked", [3, None, 0.999])
def test_pca(name, asked):
    PCA = pytest.importorskip("rnla.sklearn").PCA
    A = SOURCES[name](np.random.default_rng(0), 400, 6).astype("f")
    ours, theirs = PCA(asked).fit(A), PCA(asked).fit(A.astype("d"))
    assert ours.components_.dtype == np.float32
    for own in ("explained_variance_", "explained_variance_ratio_", "noise_variance_"):
        np.testing.assert_allclose(getattr(ours, own), getattr(theirs, own), rtol=2e-3)
    np.testing.assert_allclose(ours.components_, theirs.components_, atol=1e-3)


@pytest.mark.parametrize("single", ["float32", "complex64"])
@pytest.mark.parametrize("shape", [(8, 6), (30, 30), (70, 150)], ids=str)
def test_dense_factorisations_see_under_the_floor(shape, single):
    r = min(shape)
    A = matrix(*shape, np.logspace(0, -9, r), single)
    exact = A.astype(double(A.dtype))
    true, stack = np.linalg.svd(exact, compute_uv=False), np.stack([noise(*shape, single), A])
    for S in (rnla.svd(A).S, rnla.svdvals(A), rnla.svd(stack).S[1], rnla.svdvals(stack)[1]):
        assert S.dtype == np.float32
        np.testing.assert_allclose(S, true, rtol=1e-4)

    diagonal = abs(scipy.linalg.qr(exact, mode="r", pivoting=True)[0].diagonal())
    rank = np.count_nonzero(diagonal > 3e-8 * diagonal[0])
    Q, R, _ = rnla.qr_pivoted(A, rtol=3e-8)
    indices, coefficients = rnla.interp_decomp(A, rtol=3e-8)
    np.testing.assert_allclose(abs(R.diagonal()), diagonal[:rank], rtol=1e-4)
    assert len(indices) == rank and Q.dtype == R.dtype == coefficients.dtype == A.dtype
