"""Realistic data with arguments drawn together: small types, gaps, weights, masses and shifts."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse
from numpy.testing import assert_allclose
from support import (
    DRAWS,
    KINDS,
    LAZY_KINDS,
    Blocks,
    Weighted,
    any_rank,
    assert_at_most,
    assert_orthonormal,
    assert_pencil_pairs,
    assert_smallest_triplets,
    assert_weighted,
    backward_error,
    draw,
    eps,
    fill_and_shrink,
    for_draws,
    gaussian_kernel,
    hidden,
    known_as_sparse,
    mass_matrix,
    recorded,
    true_values,
    with_gaps,
    working_dtype,
)

import rnla

pytestmark = pytest.mark.usefixtures("synchronous", "small_blocks")
INPUTS = KINDS | LAZY_KINDS
IN_MEMORY = ["dense", "fortran", "csr", "csc"]
MARK = 113
FEW = max(1, DRAWS // 20)


def pick(rng, *options):
    return options[rng.integers(len(options))]


def any_kind(rng, A, lazy=("store", "csr store", "csc store", "dask", "dask tiles")):
    """A kind that can hold A's type."""
    kind = pick(rng, *(lazy if rng.random() < 0.25 else IN_MEMORY))
    return INPUTS["dense" if A.dtype == "float16" and "cs" in kind else kind]


def stored(rng, A):
    """One time in three, the columns are quantised to a small type."""
    dtype = pick(rng, *[None] * 10, "int8", "uint8", "int16", "float16", "bool")
    if dtype is None:
        return A
    sizes = abs(A).max(axis=0)
    B = 100 * A / np.where(sizes > 0, sizes, 1)
    return (B > 20 if dtype == "bool" else abs(B) if dtype == "uint8" else B).astype(dtype)


def any_weights(rng, size):
    """None, counts with zeros among them, a survey's weights, or areas that fall to nothing."""
    counts = np.r_[1, rng.integers(0, 4, size - 1)]
    areas = np.cos(np.linspace(-np.pi / 2, np.pi / 2, size + 1)[1:])
    shares = rng.lognormal(0, 2, size)
    return pick(rng, None, None, counts, areas, shares, shares / shares.sum())


def most_rank(A, *weights):
    return min(*A.shape, *(np.count_nonzero(w) for w in weights if np.ndim(w) == 1))


def any_gaps(rng, A):
    """A with NaN in its gaps, A as a user would store it, and the arguments that say so."""
    if A.dtype == bool or rng.random() < 0.5:
        return A, A, {}
    gappy = with_gaps(A.astype(working_dtype(A.dtype)), pick(rng, 0.01, 0.3), rng)
    if A.dtype.kind == "f" and rng.random() < 0.7:
        return gappy, gappy.astype(A.dtype), {"missing": "mean"}
    gappy[gappy == MARK] = np.nan
    marked = np.nan_to_num(gappy, nan=MARK).astype(A.dtype)
    return gappy, marked, {"missing": "mean", "missing_values": MARK}


def any_problem(rng, A):
    A, held, options = any_gaps(rng, stored(rng, A))
    m, n = A.shape
    options["center"] = rng.random() < 0.5
    options["scale"] = pick(rng, False, False, True, 2.0 ** rng.integers(-9, 9, n))
    options["row_weights"], options["column_weights"] = any_weights(rng, m), any_weights(rng, n)
    if rng.random() < 0.1:
        options["column_weights"] = mass_matrix(n, seed=rng)
    elif rng.random() < 0.2 and m < 400 and not options["center"] and "missing" not in options:
        options["row_weights"], options["scale"] = mass_matrix(m, seed=rng), False
    return A, any_kind(rng, held)(held), options


def assert_own_digits(ref, S, tol):
    """Each value is right relative to itself, unless longer columns cancel to make it."""
    true = true_values(ref.whole)[: len(S)]
    lengths = np.sort(np.linalg.norm(ref.whole, axis=0))[::-1][: len(S)]
    independent = true > lengths / 100
    means = 4 * eps(float) * ref.floor / ref.eps
    allowed = max(tol, 1000 * ref.eps) * true + np.where(independent, means, ref.floor)
    assert_at_most(abs(S - true), allowed, "error in S, at its own scale")


@for_draws(2 * FEW)
def test_truncated(name, rng, A):
    A, given, options = any_problem(rng, A)
    k = min(any_rank(rng, A), most_rank(A, options["row_weights"], options["column_weights"]))
    tol = pick(rng, 0, 1e-8, 1e-3)
    start = rnla.svd_truncated(np.nan_to_num(A), k, power_iters=1, rng=0)
    start = pick(rng, None, None, start)
    result = rnla.svd_truncated(given, k, tol=tol, start=start, rng=rng, **options)
    assert_weighted(A, result, tol, **options)
    assert_own_digits(Weighted(A, **options), result.S, tol)


@for_draws(FEW)
def test_sketch(name, rng, A):
    (A, given, options), tol = any_problem(rng, A), pick(rng, 0.3, 0.05, 1e-3)
    result, ref = rnla.svdsketch(given, tol, rng=rng, **options), Weighted(A, **options)
    tails = np.sqrt(np.cumsum(ref.values[::-1] ** 2))
    rounding = ref.floor / (tails[-1] or 1)
    assert result.converged and assert_weighted(A, result, **options) <= 1.001 * tol + rounding
    assert result.rank <= 1.05 * np.count_nonzero(tails > (tol - rounding) * tails[-1]) + 3


@for_draws(FEW)
def test_pca(name, rng, A):
    PCA = pytest.importorskip("rnla.sklearn").PCA
    A, w = stored(rng, A), any_weights(rng, len(A))
    A = with_gaps(A, 0.1, rng) if A.dtype.kind == "f" else A
    k, scale = min(any_rank(rng, A), most_rank(A, w)), rng.random() < 0.5
    model = PCA(k, scale=scale, missing="mean", random_state=0)
    scores = np.asarray(model.fit_transform(any_kind(rng, A)(A), sample_weight=w))
    ref, V = Weighted(A, True, scale, w), model.components_.T.astype(float)
    assert_orthonormal(model.components_.T)
    assert_own_digits(ref, model.singular_values_, 1e-8)
    lengths = np.linalg.norm(ref.whole @ V, axis=0)
    assert_at_most(abs(lengths - ref.values[:k]), 1e-8 * lengths + ref.floor, "error in V")
    errors = np.linalg.norm(ref.left(scores) - ref.whole @ V, axis=0)
    assert_at_most(errors, ref.floor, "error in the scores")


@for_draws(FEW)
def test_stream(name, rng, A):
    A, center, w = stored(rng, A), rng.random() < 0.5, any_weights(rng, len(A))
    k = min(any_rank(rng, A), most_rank(A, w))
    stream = rnla.StreamingSVD(k, center=center)
    for rows in np.split(np.arange(len(A)), np.unique(rng.integers(1, len(A), 3))):
        stream.update(any_kind(rng, A)(A[rows]), None if w is None else w[rows])
    with recorded(rnla.ConvergenceWarning) as found:
        result = stream.result()
    assert result.converged is not bool(found)
    if not found:
        assert_own_digits(Weighted(A, center, row_weights=w), result.S, 1e-6)


@for_draws(FEW)
def test_regression(name, rng, A):
    X, w = stored(rng, A[:, :-1]), any_weights(rng, len(A))
    dtype = working_dtype(X.dtype)
    b, root = A[:, -1].astype(dtype), np.sqrt(np.ones(len(A)) if w is None else w)
    whole = root[:, None] * X.astype(float)
    damp = pick(rng, 0, 0, 1e-3, 1) * np.median(np.linalg.norm(whole, axis=0))
    given = any_kind(rng, X, ["store", "dask"] if len(X) >= X.shape[1] else ["dense"])(X)
    with recorded(Warning) as found:
        result = rnla.lstsq(given, b, damp=damp, row_weights=w, rng=rng)
    assert result.converged is not any(isinstance(own, rnla.ConvergenceWarning) for own in found)
    true = backward_error(whole, root * b, result.x, damp)
    assert true <= 4 * result.backward_error + 16 * eps(dtype)
    full = result.rank == min(X.shape)
    assert not result.converged or true <= eps(dtype) * (30 if full else 4 * max(*X.shape, 8))


def solved_pencil(rng, A):
    """A covariance, or the Laplacian of a graph with these weights on its edges."""
    B = A[:150].astype(float)
    edges = scipy.sparse.bmat([[None, abs(B)], [abs(B).T, None]]).toarray()
    H = pick(rng, B.T @ B, np.diag(edges.sum(axis=0)) - edges)
    H, n = ((H + H.T) / 2).astype(A.dtype), len(H)
    lumped = scipy.sparse.diags_array(rng.lognormal(0, 1, n)).tocsr()
    M = pick(rng, None, lumped, mass_matrix(n, seed=rng))
    M = None if M is None else M.astype(A.dtype)
    values = scipy.linalg.eigvalsh(H.astype(float), None if M is None else M.toarray())
    shift = pick(rng, 0, rng.choice(values), rng.choice(values, 2).mean())
    target = pick(rng, {"which": "smallest"}, {"which": "largest"}, {"sigma": shift})
    k, tol = any_rank(rng, H), pick(rng, 1e-6, 1e-3, 0)
    result = rnla.eigh_truncated(any_kind(rng, H, ["csr"])(H), k, M=M, tol=tol, rng=rng, **target)
    return {"A": H, "M": M, "result": result, "k": k, "tol": tol, **target}


@for_draws(FEW)
def test_pencil(name, rng, A):
    assert_pencil_pairs(**solved_pencil(rng, A))


# Rounding decides whether this graded Laplacian's value of zero gets a warning.
@pytest.mark.filterwarnings("ignore::rnla.ConvergenceWarning")
def test_the_vectors_of_two_rounds_of_deflation_are_orthogonal():
    case = solved_pencil(*draw("mixed_units", 200533))
    assert_orthonormal(case["result"].eigenvectors)
    if case["result"].converged:
        assert_pencil_pairs(**case)


@for_draws(FEW)
def test_smallest(name, rng, A):
    A, k, tol = stored(rng, A), any_rank(rng, A), pick(rng, 0, 1e-3)
    given, scale = any_kind(rng, A, ["csr"])(A), rng.random() < 0.5
    result = rnla.svd_truncated(given, k, which="smallest", tol=tol, scale=scale, rng=rng)
    plain = A.astype(working_dtype(A.dtype))
    assert_smallest_triplets(plain / result.scale if scale else plain, result, k, tol)


@for_draws(FEW)
def test_incomplete(name, rng, A):
    """Another step of filling and shrinking, by LAPACK, hardly moves the fit."""
    A = hidden(A[:200], pick(rng, 0.4, 0.9), pick(rng, "uniform", "power law", "blocks"), rng)
    A[0, 0], k = 1, min(pick(rng, 1, 3, 8), *A.shape)
    options = {"center": rng.random() < 0.5, "scale": rng.random() < 0.7, "rng": rng}
    given = pick(rng, np.asarray, np.ma.masked_invalid, known_as_sparse)(A)
    with recorded(rnla.ConvergenceWarning) as found:
        result = rnla.svd_incomplete(given, k, **options)
        if rng.random() < 0.5:
            result = rnla.svd_incomplete(
                given, k, shrink=2 * result.shrink, start=result, **options
            )
    assert result.converged or found
    scale = 1.0 if result.scale is None else result.scale.astype(float)
    B, Z = A / scale, result.U.astype(float) * result.S @ result.Vh
    offsets = None if result.mean is None else result.mean / scale
    rounding = 100 * eps(A.dtype) * np.linalg.norm(np.nan_to_num(B))
    if result.converged:
        moved = fill_and_shrink(B.astype(float), Z, offsets, k, result.shrink)[0] - Z
        assert np.linalg.norm(moved) <= 1e-3 * np.linalg.norm(Z) + rounding
    rest = np.nan_to_num(B - (0 if offsets is None else offsets))
    left = np.linalg.norm(np.where(np.isnan(A), 0, rest - Z))
    assert_allclose(result.error * np.linalg.norm(rest), left, 0.01, rounding)


@for_draws(FEW)
def test_kernel(name, rng, A):
    X = A[:150].astype(float)
    spreads = X.std(axis=0)
    X = X / np.where(spreads > 0, spreads, 1) if rng.random() < 0.5 else X
    width = np.linalg.norm(X.std(axis=0)) * pick(rng, 0.3, 3, 30) or 1
    K = pick(rng, X @ X.T, gaussian_kernel(X[:, :30], width=width))
    K = ((K + K.T) / 2).astype(A.dtype)
    k, tol = pick(rng, (any_rank(rng, K), None), (None, pick(rng, 0.1, 1e-4, 0)))
    given = pick(rng, {"K": K}, {"K": Blocks(K), "diagonal": K.diagonal()})
    result = rnla.nystrom(k=k, tol=tol, rng=rng, **given)
    F, trace = result.factor.astype(float), K.trace(dtype=float) or 1
    rest, rounding = (K - F @ F.T) / trace, 1000 * eps(K.dtype)
    assert_allclose(result.error, rest.trace(), 1e-9, rounding)
    assert np.linalg.norm(rest) <= result.error + 2 * rounding
    assert tol is None or result.error <= tol + 2 * rounding


FAULTS = {
    "a row of no weight overflowed on a value of noise": (test_truncated, "duplicate_rows", 1087),
    "it lost a column that the other rows lack": (test_truncated, "mixed_units", 100146),
    "its square overflowed in fixing a sign": (test_truncated, "graph", 101653),
    "the only fits so far had rank 0": (test_incomplete, "heavy_tails", 100419),
    "vectors were not orthogonal in M": (test_pencil, "mixed_units", 100190),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_draws_that_found_a_fault(fault):
    test, name, seed = FAULTS[fault]
    test.check(name, *draw(name, seed))
