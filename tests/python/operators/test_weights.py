"""Weights for the rows and the columns, on every kind of input."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from support import (
    KINDS,
    LAZY_KINDS,
    Operator,
    Store,
    Weighted,
    assert_weighted,
    count_table,
    extreme_scales,
    low_rank,
    mass_matrix,
    matrix,
    noise,
    recorded,
    spectrum,
    with_gaps,
)

import rnla

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("synchronous")]
EVERY_KIND = KINDS | LAZY_KINDS
shapes = pytest.mark.parametrize("shape", [(150, 60), (60, 150)])


def weights(kind, size, seed=0):
    rng = np.random.default_rng([seed, size])
    if kind == "mild":
        return rng.uniform(0.5, 2, size)
    if kind == "whole":
        return rng.integers(0, 4, size)
    return 10.0 ** -rng.choice([0, 1, 3, 8, 17, 40], size)  # light


def standardizing(kind, shape):
    return {"center": True, "scale": np.linspace(1, 3, shape[1]) if kind == "operator" else True}


@shapes
@pytest.mark.parametrize("kind", EVERY_KIND)
@pytest.mark.parametrize("sort", ["mild", "whole", "light"])
def test_every_kind_of_input_takes_both(sort, kind, shape, dtype, small_blocks):
    A = count_table(*shape, dtype)
    both = {"row_weights": weights(sort, shape[0]), "column_weights": weights(sort, shape[1])}
    options = both | (standardizing(kind, shape) if sort != "light" else {"center": True})
    if kind == "operator":  # its means are subtracted only after its products
        A[:, 2] -= 100
    result = rnla.svd_truncated(EVERY_KIND[kind](A), 4, rng=0, **options)
    error = assert_weighted(A, result, 1e-3, **options)
    assert result.error is None if kind == "operator" else result.error <= 1.1 * error
    assert hasattr(result[shape[0] < shape[1] and 2], "chunks") == hasattr(
        EVERY_KIND[kind](A), "dask"
    )
    for name, own in both.items():
        assert_allclose(getattr(result, name), own)


@shapes
@pytest.mark.parametrize("kind", ["store", "csc store", "dask", "dask tiles"])
@pytest.mark.parametrize("sort", ["mild", "whole"])
def test_lazy_input_takes_them_without_a_gram_matrix(sort, kind, shape, small_blocks, no_lazy_gram):
    A = count_table(*shape)
    options = {"row_weights": weights(sort, shape[0]), "column_weights": weights(sort, shape[1])}
    options["center"] = True
    assert_weighted(A, rnla.svd_truncated(EVERY_KIND[kind](A), 4, **options), 1e-3, **options)


@shapes
@pytest.mark.parametrize("kind", ["dense", "csr", "operator", "store", "dask"])
@pytest.mark.parametrize("sort", ["whole", "light"])
def test_the_other_methods_take_them(sort, kind, shape):
    A = matrix(*shape, spectrum("geometric", 60)) + 0.01
    options = {"row_weights": weights(sort, shape[0]), "column_weights": weights(sort, shape[1])}
    options |= {"center": True, "rng": 0}
    given = EVERY_KIND[kind](A)
    for more in ({}, {"power_iters": 1}):
        assert assert_weighted(A, rnla.svdsketch(given, 0.01, **options, **more), **options) <= 0.01
    for more in ({"sketch": "dct"},) if kind == "dense" else ({},):
        fixed = rnla.svd_truncated(given, 5, power_iters=3, **options, **more)
        assert_weighted(A, fixed, **options)
        assert_allclose(fixed.S, Weighted(A, **options).values[:5], 1e-6)


@pytest.mark.parametrize("route", rnla._core.routes[:-1])
@pytest.mark.parametrize("layout", ["dense", "fortran", "csr", "csc"])
@shapes
def test_every_route_takes_them(shape, layout, route, small_input_in_single, monkeypatch):
    forced = rnla._core.svd_truncated
    monkeypatch.setattr(rnla._core, "svd_truncated", lambda *a, **k: forced(*a, **k, route=route))
    A = count_table(*shape, "float32" if "double" in route else "float64")
    options = {"row_weights": weights("whole", shape[0]), "center": True, "scale": True}
    options["column_weights"] = weights("light", shape[1])
    assert_weighted(A, rnla.svd_truncated(KINDS[layout](A), 3, rng=0, **options), 1e-3, **options)


@pytest.mark.parametrize("center", [False, True])
def test_a_whole_weight_repeats_its_row(center, dtype):
    A, w = noise(40, 12, dtype) + 2, weights("whole", 40)
    options = {"center": center, "scale": True, "tol": 0}
    ours = rnla.svd_truncated(A, 5, row_weights=w, **options)
    theirs = rnla.svd_truncated(A.repeat(w, axis=0), 5, **options)
    close = np.finfo(dtype).eps ** 0.6
    for name in ("S", "Vh", "scale", "error"):
        assert_allclose(getattr(ours, name), getattr(theirs, name), close, close)
    assert_allclose(ours.U.repeat(w, axis=0), theirs.U, atol=close)


@shapes
@pytest.mark.parametrize("kind", ["dense", "csr", "operator", "store"])
@pytest.mark.parametrize("huge", [1e12, 1e100])
def test_a_line_of_no_weight_may_hold_anything(huge, kind, shape, small_input_in_single):
    A, rows, columns = noise(*shape) + 1, weights("whole", shape[0]), weights("whole", shape[1])
    options = {"row_weights": rows, "column_weights": columns, "center": True}
    values = Weighted(A, **options).values[:3]
    A[rows == 0] *= huge
    A[:, columns == 0] *= huge
    result = rnla.svd_truncated(EVERY_KIND[kind](A), 3, rng=0, **options)
    assert result.converged
    assert_allclose(result.S, values, 1e-5)
    U, S, Vh = result
    centred = A - result.mean
    assert_allclose(U[rows == 0], (centred * columns @ Vh.T / S)[rows == 0], 1e-8)
    assert_allclose(Vh[:, columns == 0], (U.T * rows @ centred / S[:, None])[:, columns == 0], 1e-8)


@pytest.mark.parametrize("kind", ["dense", "csc", "operator", "store", "dask"])
@pytest.mark.parametrize("rank", [0, 2])
@shapes
def test_the_vectors_of_zero_values_are_orthonormal_too(shape, rank, kind):
    A = low_rank(*shape, rank) if rank else np.zeros(shape)
    options = {
        "row_weights": np.arange(shape[0]) % 9 == 8,
        "column_weights": np.arange(shape[1]) > 53,
    }
    assert_weighted(A, rnla.svd_truncated(EVERY_KIND[kind](A), 6, **options), 1e-3, **options)


def test_the_scale_of_the_weights_only_scales_the_result(dtype):
    A, w = noise(30, 20, dtype), weights("whole", 30)
    U, S, Vh = rnla.svd_truncated(A, 3, row_weights=w, center=True, tol=0)
    for size in extreme_scales(dtype):
        found = rnla.svd_truncated(A, 3, row_weights=w * size, center=True, tol=0)
        assert_allclose(found.S / size**0.5, S, 1e-5)
        assert_allclose(found.U * size**0.5, U, atol=1e-4)
    with pytest.raises(ValueError, match="outside the range.*scale the weights"):
        rnla.svd_truncated(A * 1e20, 3, row_weights=w * 1e300, column_weights=np.full(20, 1e300))


@pytest.mark.parametrize("sort", ["mild", "whole", "light"])
def test_they_cost_a_tall_file_no_pass(sort, dtype):
    A = matrix(600, 40, spectrum("inverse_sqrt", 40), dtype)
    plain, weighted = Store(A), Store(A)
    rnla.svd_truncated(plain, 4, center=True)
    options = {"row_weights": weights(sort, 600), "column_weights": weights("mild", 40)}
    result = rnla.svd_truncated(weighted, 4, center=True, **options)
    assert_weighted(A, result, 1e-3, center=True, **options)
    assert weighted.passes == plain.passes == 2


@shapes
@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("kind", ["dense", "csc", "operator", "store", "dask tiles"])
def test_a_mass_matrix_on_either_side(kind, axis, shape, dtype):
    A, M = matrix(*shape, spectrum("geometric", 60), dtype), mass_matrix(shape[axis], dtype)
    both = [M if kind != "csc" else M.toarray(), weights("whole", shape[1 - axis])]
    options = dict(zip(("row_weights", "column_weights"), both[:: 1 - 2 * axis], strict=True))
    options |= {"center": bool(axis), "rng": 0}
    given = EVERY_KIND[kind](A)
    result = rnla.svd_truncated(given, 5, **options)
    error = assert_weighted(A, result, 1e-3, **options)
    assert result.error is None if kind == "operator" else result.error <= 1.1 * error
    assert assert_weighted(A, rnla.svdsketch(given, 0.05, **options), **options) <= 0.05
    assert_weighted(A, rnla.svd_truncated(given, 5, power_iters=2, **options), **options)


@pytest.mark.parametrize("shape", [(900, 50), (40, 700)])
@pytest.mark.parametrize("k", [21, 40])
def test_a_mass_matrix_costs_the_small_values_nothing(shape, k):
    M = mass_matrix(shape[0])
    values = 10.0 ** -(np.arange(min(shape)) / 2)
    A = np.linalg.solve(np.linalg.cholesky(M.toarray()).T, matrix(*shape, values))
    result = rnla.svd_truncated(A, k, row_weights=M, rng=0)
    error = assert_weighted(A, result, 1e-3, row_weights=M)
    assert_allclose(result.S[:21], values[:21], 1e-3)
    assert result.error <= 1.1 * error + 1e-14
    assert assert_weighted(A, rnla.svdsketch(A, 1e-10, row_weights=M), row_weights=M) <= 1e-10


@pytest.mark.parametrize("kind", ["csr", "store"])
def test_the_error_is_probed_where_the_norm_in_a_mass_matrix_is_dear(kind):
    A, M = count_table(400, 300), mass_matrix(400)
    result = rnla.svd_truncated(EVERY_KIND[kind](A), 3, row_weights=M, rng=0)
    assert result.error <= 1.1 * assert_weighted(A, result, 1e-3, row_weights=M)


@pytest.mark.parametrize("seed", range(4))
def test_the_error_allows_for_what_cancels_in_an_ill_conditioned_mass_matrix(seed):
    K = scipy.sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(600, 600)).tocsr()
    modes = np.sin(np.pi * np.outer(np.arange(1, 601) / 601, np.arange(1, 21)))
    A = modes * 0.1 ** np.arange(20) @ np.random.default_rng(seed).standard_normal((20, 40))
    options = {"row_weights": K @ K, "rng": 0}
    for result in (rnla.svd_truncated(A, 8, **options), rnla.svdsketch(A, 1e-6, **options)):
        error = np.linalg.norm(K @ (A - result.U * result.S @ result.Vh)) / np.linalg.norm(K @ A)
        assert_allclose(result.error, error, 0.1)
    assert result.converged and error <= 1e-6


def test_a_sketch_in_a_mass_matrix_measures_a_tiny_error():
    result = rnla.svdsketch(low_rank(200, 50, 3), row_weights=mass_matrix(200))
    assert result.error == result.history[-1] < 1e-14


@pytest.mark.parametrize("kind", ["dense", "csr", "store"])
@pytest.mark.parametrize("name", ["row_weights", "column_weights"])
def test_a_diagonal_matrix_is_its_vector(name, kind):
    A = with_gaps(count_table(40, 40))
    A[:, [0, 9]] = np.nan
    w = np.random.default_rng(0).permutation(np.geomspace(1e-24, 1, 40))
    options = {"missing": "mean", "tol": 0}
    result = rnla.svd_truncated(EVERY_KIND[kind](A), 3, **options, **{name: np.diag(w)})
    assert not result.Vh[:, [0, 9]].any()
    for ours, theirs in zip(result, rnla.svd_truncated(A, 3, **options, **{name: w}), strict=True):
        assert_allclose(ours, theirs, atol=1e-11 * abs(theirs).max())


@shapes
@pytest.mark.parametrize("kind", ["dense", "csr", "store", "dask tiles"])
def test_a_heavy_row_does_not_magnify_the_rounding_of_the_mean(kind, shape):
    A, w = matrix(*shape, 0.1 ** np.arange(8)) + 1e6, np.ones(shape[0])
    w[7] = 1e12
    steps = A - A[7]
    values = np.linalg.svd(w[:, None] ** 0.5 * (steps - w @ steps / w.sum()), compute_uv=False)
    result = rnla.svd_truncated(EVERY_KIND[kind](A), 7, center=True, row_weights=w, rng=0)
    assert_allclose(result.S, values[:7], 1e-3)


def test_a_complex_mass_matrix_makes_the_vectors_complex():
    A, M = noise(30, 12), mass_matrix(30, "complex128")
    for given in (A, scipy.sparse.csr_array(A), Operator(A), Store(A)):
        assert_weighted(A, rnla.svd_truncated(given, 3, row_weights=M), 1e-3, row_weights=M)


@pytest.mark.parametrize("axis", [None, 0, 1])
def test_estimate_error_is_in_their_norm(axis, dtype):
    A = low_rank(50, 30, 4, dtype)
    options = {"row_weights": 1e6 * weights("whole", 50), "column_weights": weights("light", 30)}
    if axis is not None:
        options[("row_weights", "column_weights")[axis]] = 1e6 * mass_matrix(A.shape[axis], dtype)
    options["center"] = axis != 0
    result = pickle.loads(pickle.dumps(rnla.svd_truncated(A, 3, **options)))
    left_out = Weighted(A, **options).values[3]
    assert left_out <= rnla.estimate_error(A, result, rng=0) <= 40 * left_out


def test_a_weighted_result_is_a_start():
    A, w = matrix(900, 700, spectrum("inverse_sqrt", 700)), np.geomspace(1e-4, 1, 700)
    cold, warm = Operator(A), Operator(A)
    start = rnla.svd_truncated(cold, 8, column_weights=w, tol=1e-8, rng=0)
    result = rnla.svd_truncated(warm, 8, column_weights=w, tol=1e-7, start=start, rng=1)
    assert_weighted(A, result, 1e-7, column_weights=w)
    assert warm.columns < 0.8 * cold.columns


def test_weights_are_matched_by_label():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(noise(20, 5), columns=list("abcde"))
    w, M = pd.Series([0, 1, 2, 3, 4], frame.columns), mass_matrix(5).toarray()
    labelled = pd.DataFrame(M, frame.columns, frame.columns).iloc[::-1, ::-1]
    for given, plain in (
        (w[::-1], w.to_numpy()),
        (w[::-1].to_frame().T, w.to_numpy()),
        (labelled, M),
    ):
        result = rnla.svd_truncated(frame, 2, column_weights=given)
        assert_weighted(frame.to_numpy(), result, 1e-3, column_weights=plain)
    with pytest.warns(
        UserWarning, match="row_weights have the same row labels in different orders"
    ):
        rnla.svd_truncated(frame, 2, row_weights=(1 + frame["a"] ** 2)[::-1])


def _indefinite(size):
    return scipy.sparse.diags_array([0.7, 1, 0.7], offsets=[-1, 0, 1], shape=(size, size))


@pytest.mark.parametrize("name", ["row_weights", "column_weights"])
@pytest.mark.parametrize(
    ("error", "words", "value"),
    [
        (ValueError, r"negative weight -1.0 for \w+ 299", np.r_[np.ones(299), -1]),
        (ValueError, "non-finite weight nan", np.r_[np.nan, np.ones(299)]),
        (ValueError, "non-finite weight inf", np.r_[np.inf, np.ones(299)]),
        (ValueError, "non-finite weight nan", np.ma.masked_equal(np.arange(300), 7)),
        (ValueError, "non-finite weight nan", [None] + [1] * 299),
        (ValueError, "all are zero", np.zeros(300)),
        (ValueError, "overflows", np.full(300, 1e307)),
        (ValueError, r"got shape \(299,\)", np.ones(299)),
        (ValueError, r"got shape \(300, 1\)", np.ones((300, 1))),
        (ValueError, "not Hermitian", np.eye(300) + np.eye(300, k=1) / 10),
        (ValueError, "not Hermitian", np.eye(300) + 0.1j),
        (ValueError, "not positive definite: entry 0", np.diag(np.arange(300.0))),
        (ValueError, "not positive definite", _indefinite(300)),
        (ValueError, "not positive definite", _indefinite(300).toarray()),
        (ValueError, "not positive definite", np.ones((300, 300))),
        (ValueError, "contains NaN, first at", np.eye(300) + np.where(np.eye(300, k=1), np.nan, 0)),
        (TypeError, "complex128", np.ones(300, complex)),
        (TypeError, "weights=2", 2),
        (TypeError, "not a LinearOperator", Operator(np.eye(300))),
    ],
)
def test_bad_weights_are_refused_by_name(error, words, value, name):
    for function in (rnla.svdsketch, lambda A, **options: rnla.svd_truncated(A, 2, **options)):
        with pytest.raises(error, match=f"(?=.*{name}).*{words}") as caught:
            function(low_rank(300, 300, 2), **{name: value})
        assert "missing=" not in str(caught.value)


def test_what_does_not_go_together():
    A, M = noise(8, 8), mass_matrix(8)
    with pytest.raises(ValueError, match="only one of"):
        rnla.svd_truncated(A, 2, row_weights=M, column_weights=M)
    for option in ("center", "scale"):
        with pytest.raises(ValueError, match="does not go with center=True or scale=True"):
            rnla.svdsketch(A, row_weights=M, **{option: True})
    with pytest.raises(ValueError, match="number of positive column_weights, 2, got k=3"):
        rnla.svd_truncated(A, 3, column_weights=np.arange(8) > 5)
    with pytest.raises(ValueError, match="use column_weights"):
        rnla.svd_truncated(A, 3, scale=np.arange(8))


@pytest.mark.parametrize("side", [0, 1])
def test_a_lone_iteration_with_a_mass_matrix(side, dtype):
    A = low_rank(90, 40, 3, dtype)
    options = {("row_weights", "column_weights")[side]: mass_matrix(A.shape[side])}
    with recorded(rnla.ConvergenceWarning):
        result = rnla.svd_truncated(A, 3, max_iters=1, rng=0, **options)
    assert assert_weighted(A, result, **options) < 1e-4
