"""The promises, over generated input. RNLA_EXAMPLES sets the number of cases for each test."""

import os
from dataclasses import dataclass, replace

import numpy as np
import pytest
from support import (
    KINDS,
    LAYOUTS,
    ROUTES,
    SPECTRA,
    Reference,
    assert_cur,
    assert_eigenpairs,
    assert_error_bound,
    assert_interp,
    assert_least_squares,
    assert_projection,
    assert_qr,
    assert_rowext,
    assert_sketch,
    assert_stream,
    assert_svd,
    assert_svdvals,
    assert_truncated,
    assert_well_formed,
    double,
    eps,
    extreme_scales,
    forcing,
    hermitian,
    matrix,
    noise,
    recorded,
    rowext_error_factor,
    spectral_norm,
    spectrum,
    verify_truncated,
)

import rnla

hypothesis = pytest.importorskip("hypothesis")
st = pytest.importorskip("hypothesis.strategies")

seeded = hypothesis.settings(
    max_examples=int(os.environ.get("RNLA_EXAMPLES", "100")),
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(hypothesis.HealthCheck),
)


def for_all(*strategies, **named):
    return lambda test: seeded(hypothesis.given(*strategies, **named)(test))


def one_of(*choices):
    return st.sampled_from(choices)


@dataclass
class Case:
    """A recipe for a matrix, so that a failure prints something short enough to paste."""

    m: int
    n: int
    k: int
    dtype: str
    spectrum: str
    rank: int
    cluster: tuple  # start, length and relative spacing
    vectors: str
    scale: float
    layout: str
    seed: int

    def values(self):
        s = spectrum(self.spectrum, self.rank)
        start, length, spacing = self.cluster
        run = s[start : start + length]
        run[:] = run[:1] * (1 - spacing * np.arange(len(run)))
        return s

    def array(self, means=False):
        s, wide = self.values(), double(self.dtype)
        if self.vectors == "random":
            A = matrix(self.m, self.n, s, wide, self.seed)
        else:
            rng = np.random.default_rng(self.seed)
            A = np.zeros((self.m, self.n), wide)
            A[rng.permutation(self.m)[: len(s)], rng.permutation(self.n)[: len(s)]] = s
        if means:
            A += noise(1, self.n, wide, self.seed) / 100
        return (A * self.scale).astype(self.dtype)

    def input(self, A, kind="dense"):
        return LAYOUTS[self.layout](A) if kind == "dense" else KINDS[kind](A)


@st.composite
def cases(draw):
    # Small shapes find edge cases; only large ones with a small k make the solvers iterate.
    sides = draw(one_of((1, 12), (1, 60), (1, 200), (90, 200)))
    m, n = draw(st.integers(*sides)), draw(st.integers(*sides))
    short = min(m, n)
    dtype = draw(one_of("float64", "float32", "complex128", "complex64"))
    return Case(
        m=m,
        n=n,
        k=draw(st.integers(1, min(short, 16)) | st.integers(1, short)),
        dtype=dtype,
        spectrum=draw(one_of(*SPECTRA)),
        rank=draw(st.just(short) | st.integers(0, short)),
        cluster=draw(
            st.tuples(st.integers(0, 12), st.integers(0, 40), one_of(0, 1e-12, 1e-6, 1e-3))
        ),
        vectors=draw(one_of("random", "random", "random", "coordinate")),
        scale=draw(one_of(1.0, 1.0, 1e-12, 3e15, *extreme_scales(dtype))),
        layout=draw(one_of(*LAYOUTS)),
        seed=draw(st.integers(0, 2**32 - 1)),
    )


def within_range(A):
    """Coordinate vectors can give columns too small, or too far apart, for the documented range."""
    sizes, (least, most) = np.abs(A).max(axis=0).astype(float), extreme_scales(A.dtype)
    sizes = sizes[sizes > 0]
    hypothesis.assume(not sizes.size or sizes.min() >= max(least / 100, sizes.max() / most))
    return A


kinds = one_of("dense", "dense", "dense", "csr", "csc", "operator", "store")
rarely = one_of(False, False, False, True)
rtols = one_of(None, 0.5, 1e-2, 1e-4)


@for_all(cases())
def test_svd(case):
    A = case.array()
    ref = Reference(A)
    assert_svd(ref, rnla.svd(case.input(A)))
    assert_svdvals(ref, rnla.svdvals(case.input(A)))


@for_all(cases(), kinds, one_of(1e-3, 1e-2, 1e-6, 1e-10, 0), rarely)
def test_truncated(case, kind, tol, center):
    A = case.array(center)
    if kind == "operator" and center and case.rank == 0 and case.m > 1:
        # Equal rows leave only the rounding errors of the operator's products.
        with pytest.warns(rnla.ConvergenceWarning):
            rnla.svd_truncated(case.input(A, kind), case.k, tol=tol, center=True, rng=case.seed)
        return
    verify_truncated(A, case.k, tol, case.input(A, kind), center, rng=case.seed)


@pytest.mark.usefixtures("small_input_in_single")
@pytest.mark.parametrize("first", ROUTES)
def test_truncated_by_each_route(first):
    firsts = []

    @for_all(cases(), one_of("dense", "csr", "csc"), one_of(1e-2, 1e-3, 1e-8), rarely)
    def check(case, kind, tol, center):
        A = within_range(case.array(center))
        warm = first == "warm start"
        start = rnla.svd_truncated(A, case.k, power_iters=2, rng=0) if warm else None
        with forcing(first) as taken:
            given = case.input(A, kind)
            verify_truncated(A, case.k, tol, given, center, start=start, rng=case.seed)
        firsts.append(taken[0])

    check()
    assert firsts.count(first) >= len(firsts) / 8  # not every type and layout has every route


@for_all(cases(), kinds, one_of(1e-3, 0), st.integers(1, 6))
def test_truncated_is_honest_when_cut_short(case, kind, tol, max_iters):
    A = case.array()
    with recorded(rnla.ConvergenceWarning) as found:
        result = rnla.svd_truncated(
            case.input(A, kind), case.k, tol=tol, max_iters=max_iters, rng=case.seed
        )
    ref = Reference(A, matrix_free=kind == "operator")
    assert_truncated(ref, result, case.k, tol, converged=not found)


@for_all(cases(), kinds, st.integers(0, 3), st.integers(5, 15), st.booleans(), rarely)
def test_fixed_cost(case, kind, power_iters, oversample, dct, center):
    A = case.array(center)
    # A few DCT outputs can miss a coordinate subspace, which no power step then recovers.
    dct = dct and kind == "dense" and case.vectors == "random"
    verify_truncated(
        A,
        case.k,
        given=case.input(A, kind),
        center=center,
        rng=case.seed,
        power_iters=power_iters,
        oversample=oversample,
        sketch="dct" if dct else "gaussian",
    )


@for_all(
    case=cases(),
    kind=kinds,
    tol=one_of(None, 0.9, 0.5, 0.1, 1e-2, 1e-4, 1e-8, 1e-11, 0),
    center=rarely,
    options=st.fixed_dictionaries(
        {"power_iters": one_of(None, None, 0, 1, 2), "block_size": st.none() | st.integers(1, 40)}
    ),
    limit=one_of(None, None, None, "max_rank", "max_iters"),
)
def test_sketch(case, kind, tol, center, options, limit):
    # A single row, once centred, is nothing but rounding error.
    center = center and case.m > 1 and case.rank > 1
    A = case.array(center)
    tol = None if tol is None else max(tol, (5000 if center else 500) * eps(case.dtype))
    limits = {limit: case.k} if limit else {}
    with recorded(rnla.ConvergenceWarning) as found:
        result = rnla.svdsketch(
            case.input(A, kind), tol, center=center, rng=case.seed, **options, **limits
        )
    assert limit or not found
    assert limit != "max_rank" or result.rank <= case.k
    assert limit != "max_iters" or len(result.history) <= case.k
    ref = Reference(A, center, matrix_free=kind == "operator")
    # A run that is cut short has no passes to spare for lowering the rank.
    power_iters = 0 if limit == "max_iters" else options["power_iters"]
    assert_sketch(ref, result, tol, power_iters, converged=not found)


@for_all(cases(), st.booleans(), rtols, one_of("greedy", "random"))
def test_qr_pivoted(case, use_k, rtol, pivoting):
    A, k = case.array(), case.k if use_k else None
    result = rnla.qr_pivoted(case.input(A), k, rtol=rtol, pivoting=pivoting, rng=case.seed)
    assert_qr(A, result, k, rtol, pivoting)


@for_all(cases(), rtols, one_of(0, 1))
def test_interp_decomp(case, rtol, axis):
    A = case.array()
    result = rnla.interp_decomp(case.input(A), case.k, rtol=rtol, axis=axis, rng=case.seed)
    assert len(result.indices) <= case.k
    assert_interp(A, result, None if rtol else case.k, axis)


@for_all(cases())
def test_rowext(case):
    A, k = case.array(), case.k
    with recorded(rnla.RankWarning) as found:
        result = rnla.svd_rowext(case.input(A), k, rng=case.seed)
    ref = Reference(A)
    assert_well_formed(ref, result)
    assert result.rank <= min(k, case.rank)
    assert bool(found) == (result.rank == 0 or result.rank == k < min(A.shape))
    # The five spare columns are what makes a bad sketch rare enough for a long run.
    bound = ref.value(max(k - 5, 0)) + ref.floor
    assert spectral_norm(ref.difference(result)) <= rowext_error_factor(max(A.shape), k) * bound


@for_all(cases(), one_of("flat", "linear", "inverse_sqrt"))
def test_rowext_finds_a_clear_rank(case, name):
    case.spectrum, case.rank, case.vectors = name, case.k, "random"
    A = case.array()
    result = rnla.svd_rowext(case.input(A), min(case.k + 5, *A.shape), rng=case.seed)
    assert result.rank == case.rank
    assert_rowext(A, result)


@for_all(cases(), one_of("right", "left"))
def test_projection(case, side):
    A = case.array()
    Y = rnla.randproj_dct(case.input(A), case.k, side=side, rng=case.seed)
    assert_projection(A, Y, case.k, side, case.seed)


@for_all(cases(), one_of("dense", "csr", "operator"), st.booleans())
def test_estimate_error(case, kind, basis_only):
    A = case.array()
    result = rnla.svd_truncated(A, case.k, power_iters=0, rng=case.seed)
    approx = result.U if basis_only else result
    bound = rnla.estimate_error(case.input(A, kind), approx, rng=case.seed + 1)
    assert_error_bound(A, approx, bound)


@for_all(cases(), kinds, one_of(1e-3, 1e-8, 0), one_of(0, 1e-6, 1e-2, 10), st.integers(1, 20))
def test_any_start(case, kind, tol, change, rank):
    A = within_range(case.array())
    nearby = A + (change * case.scale / 200 * noise(*A.shape, double(A.dtype))).astype(A.dtype)
    start = rnla.svd_truncated(nearby, min(rank, *A.shape), power_iters=4, rng=0)
    verify_truncated(A, case.k, tol, case.input(A, kind), start=start, rng=case.seed)


@for_all(cases(), st.integers(1, 10))
def test_stack(case, count):
    case.m, case.n = case.m % 64 + 1, case.n % 64 + 1
    case.rank = min(case.rank, case.m, case.n)
    members = [
        replace(case, seed=seed, rank=case.rank >> seed % 3).array() for seed in range(count)
    ]
    for A, *factors, S in zip(members, *rnla.svd(members), rnla.svdvals(members), strict=True):
        ref = Reference(A)
        assert_well_formed(ref, rnla.SVDResult(*factors))
        assert ref.error(factors) <= 500 * ref.eps
        assert_svdvals(ref, S)


@for_all(
    cases(),
    one_of("dense", "dense", "csr", "csc", "operator"),
    one_of("largest", "smallest", "magnitude"),
    one_of(1e-6, 1e-2, 0),
    one_of(0, 0.5, 1),
)
def test_eigenpairs(case, kind, which, tol, share_negative):
    values = np.pad(case.values(), (0, case.n - case.rank))
    values[np.random.default_rng(case.seed).random(case.n) < share_negative] *= -1
    A = hermitian(values, double(case.dtype)) if case.vectors == "random" else np.diag(values)
    A = (A * case.scale).astype(case.dtype)
    result = rnla.eigh_truncated(case.input(A, kind), case.k, which=which, tol=tol, rng=case.seed)
    assert_eigenpairs(A, result, case.k, which, tol)


@for_all(cases(), one_of("dense", "dense", "csr", "csc", "store"), one_of(0, 1e-6, 1))
def test_least_squares(case, kind, residual):
    case.scale = np.clip(case.scale, 1e-12, 3e15)  # b does not scale with A, and x must fit
    A, kind = within_range(case.array()), "dense" if kind == "store" and case.m < case.n else kind
    b = Reference(A).A @ noise(case.n, 1, double(A.dtype), 1)
    b = (b + residual * noise(case.m, 1, double(A.dtype), 2))[:, 0].astype(A.dtype)
    with recorded(rnla.RankWarning) as found:
        result = rnla.lstsq(case.input(A, kind), b, rng=case.seed)
    assert_least_squares(A, b, result)
    assert bool(found) == (result.rank < min(A.shape))


@for_all(cases(), one_of("dense", "csr", "csc"))
def test_cur(case, kind):
    case.rank = min(case.rank, case.k)
    A = within_range(case.array())
    assert_cur(A, rnla.cur(case.input(A, kind), case.k, rng=case.seed), case.k)


@for_all(cases(), one_of("dense", "csr"), st.booleans(), st.integers(1, 80))
def test_stream(case, kind, center, height):
    A = case.array(center)
    halves = [rnla.StreamingSVD(case.k, center=center) for _ in range(2)]
    for step, top in enumerate(range(0, case.m, height)):
        halves[step % 2].update(case.input(A[top : top + height], kind))
    assert_stream(A, halves[0].merge(halves[1]), case.k, center)
