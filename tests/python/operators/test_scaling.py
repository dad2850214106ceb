"""`scale`, for every kind of input."""

import numpy as np
import pytest
import scipy.sparse
from support import (
    EDGE_SHAPES,
    KINDS,
    LAZY_KINDS,
    Operator,
    count_table,
    extreme_scales,
    forcing,
    matrix,
    noise,
    verify_sketch,
    verify_truncated,
)

import rnla

WITH_ENTRIES = {name: kind for name, kind in KINDS.items() if name != "operator"} | LAZY_KINDS
every_kind = pytest.mark.parametrize("kind", WITH_ENTRIES)
tall_and_wide = pytest.mark.parametrize("shape", [(300, 70), (70, 300)], ids=str)
pytestmark = pytest.mark.usefixtures("synchronous", "small_blocks")


def in_mixed_units(A, decades=6):
    units = np.random.default_rng(1).permutation(np.logspace(-decades, decades, A.shape[1]))
    return (A * units).astype(A.dtype)


@every_kind
@tall_and_wide
@pytest.mark.parametrize("center", [False, True])
def test_root_mean_squares(kind, shape, center, dtype):
    A = in_mixed_units(count_table(*shape, dtype))
    verify_truncated(A, 6, given=WITH_ENTRIES[kind](A), center=center, scale=True)


@every_kind
@tall_and_wide
def test_the_other_methods(kind, shape, route):
    A = in_mixed_units(count_table(*shape))
    options = {"given": WITH_ENTRIES[kind](A), "center": True, "scale": True}
    verify_truncated(A, 6, tol=0, **options)
    verify_truncated(A, 6, power_iters=1, **options)
    verify_sketch(A, 0.8, **options)


@pytest.mark.parametrize("kind", [*KINDS, "csc store", "dask tiles"])
@tall_and_wide
@pytest.mark.parametrize("center", [False, True])
def test_given_divisors(kind, shape, center, dtype):
    divisors = np.logspace(-5, 5, shape[1])
    A = ((matrix(*shape, "geometric", dtype) + noise(1, shape[1]) / 300) * divisors).astype(dtype)
    options = {"given": (KINDS | LAZY_KINDS)[kind](A), "center": center, "scale": divisors}
    verify_truncated(A, 6, **options)
    verify_sketch(A, 1e-3, **options)


@pytest.mark.parametrize("kind", ["dense", "fortran", "csr", "csc"])
@pytest.mark.parametrize("shape", [(1500, 800), (800, 1500)], ids=str)
@pytest.mark.parametrize(
    "first", ["Gram matrix", "Lanczos", "Lanczos in single", "Gram matrix in double"]
)
def test_each_route_of_a_large_matrix(kind, shape, first, small_input_in_single):
    in_double = first == "Gram matrix in double"
    A = in_mixed_units(count_table(*shape, "float32" if in_double else "float64"), 3)
    with forcing(first) as taken:
        verify_truncated(A, 5, given=KINDS[kind](A), center=True, scale=True)
    assert taken[0] == first or (in_double and kind in ("csr", "csc"))


@pytest.mark.parametrize("kind", ["dense", "fortran", "csr", "store", "csc store", "dask tiles"])
@tall_and_wide
def test_columns_over_the_whole_range(kind, shape, dtype):
    A = in_mixed_units(
        matrix(*shape, "geometric", dtype) * 100, np.log10(max(extreme_scales(dtype)))
    )
    for center in (False, True):
        verify_truncated(A, 4, given=WITH_ENTRIES[kind](A), center=center, scale=True)


@pytest.mark.parametrize("kind", ["dense", "csc", "store", "operator"])
def test_one_extreme_unit_for_all(kind, dtype):
    for unit in extreme_scales(dtype):
        A = (matrix(200, 60, "geometric", dtype) * unit).astype(dtype)
        verify_truncated(A, 4, given=KINDS[kind](A), scale=np.full(60, unit))


@every_kind
def test_is_pca_of_standard_scores(kind):
    preprocessing = pytest.importorskip("sklearn.preprocessing")
    A = in_mixed_units(count_table(400, 30))
    A[:, 5] = np.where(np.arange(400) % 3, 0.3, 0.1 + 0.2)
    A[:, 6] = 1.7e18 + 3600e9 * np.arange(400)
    A[:, 7] = 2.0**100
    scaler = preprocessing.StandardScaler().fit(A)
    result = rnla.svd_truncated(WITH_ENTRIES[kind](A), 8, tol=0, center=True, scale=True)
    assert (result.scale[[1, 3, 5, 7]] == 1).all()
    np.testing.assert_allclose(result.scale, scaler.scale_, rtol=1e-12)
    np.testing.assert_allclose(result.S, np.linalg.svdvals(scaler.transform(A))[:8], rtol=1e-11)


@pytest.mark.parametrize("kind", ["dense", "csr", "store", "dask"])
@pytest.mark.parametrize("shape", EDGE_SHAPES, ids=str)
def test_smallest_shapes_and_zeros(kind, shape):
    for A in (noise(*shape), np.zeros(shape)):
        for center in (False, True):
            verify_truncated(A, min(shape), given=WITH_ENTRIES[kind](A), center=center, scale=True)


@tall_and_wide
@pytest.mark.parametrize("power_iters", [None, 1])
def test_the_dct_sketch(shape, power_iters):
    A = in_mixed_units(noise(shape[0], 4) @ noise(4, shape[1], seed=1))
    verify_truncated(A, 4, sketch="dct", power_iters=power_iters, scale=True)


@pytest.mark.parametrize("kind", [np.asarray, scipy.sparse.csr_array, Operator])
def test_estimate_error_refers_to_the_scaled_matrix(kind):
    A = in_mixed_units(matrix(200, 50, "geometric") + 0.1)
    result = rnla.svd_truncated(A, 20, center=True, scale=True, rng=0)
    left = (A - result.mean) / result.scale - result.U * result.S @ result.Vh
    assert (
        np.linalg.norm(left, 2)
        <= rnla.estimate_error(kind(A), result, rng=0)
        <= 30 * np.linalg.norm(left)
    )


def test_the_divisors_are_copied():
    divisors = np.array([1.0, 2.0, 4.0])
    result = rnla.svd_truncated(KINDS["store"](noise(9, 3)), 1, scale=divisors)
    assert not np.shares_memory(result.scale, divisors)
    np.testing.assert_array_equal(
        rnla.svd_truncated(noise(9, 3), 1, scale=[1, 2, 4]).scale, divisors
    )


@pytest.mark.parametrize(
    ("scale", "error", "cause"),
    [
        ([1, 2], ValueError, r"shape \(2,\)"),
        ([], ValueError, r"shape \(0,\)"),
        ([[1, 2, 3]], ValueError, r"shape \(1, 3\)"),
        ([1, 0, 3], ValueError, "column 1"),
        ([1, 2, -3], ValueError, "column 2"),
        ([np.nan, 2, 3], ValueError, "column 0"),
        ([1, np.inf, 3], ValueError, "column 1"),
        ([1, 1e-60, 3], ValueError, "float32.*column 1"),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), ValueError, "column 1"),
        ([1j, 2, 3], TypeError, "complex"),
        ([True] * 3, TypeError, "bool"),
        (2.0, TypeError, "scale=2.0"),
        (None, TypeError, "scale=None"),
        ("std", TypeError, "scale='std'"),
    ],
)
def test_bad_divisors(scale, error, cause):
    for function, size in ((rnla.svd_truncated, 1), (rnla.svdsketch, 0.5)):
        with pytest.raises(error, match=f"scale must.*{cause}"):
            function(noise(9, 3, "float32"), size, scale=scale)


def test_an_operator_needs_its_divisors():
    with pytest.raises(ValueError, match="LinearOperator.*divisor"):
        rnla.svd_truncated(Operator(noise(9, 3)), 1, scale=True)


@every_kind
def test_divisors_that_make_the_matrix_overflow(kind):
    with pytest.raises(ValueError, match="overflows"):
        rnla.svd_truncated(WITH_ENTRIES[kind](noise(40, 3) * 1e200), 1, scale=[1, 1e-200, 1])
