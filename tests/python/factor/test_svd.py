import functools

import numpy as np
import pytest
from support import (
    SPECTRA,
    assert_svd,
    assert_svdvals,
    double,
    eps,
    gejsv_values,
    low_rank,
    matrix,
    noise,
)

import rnla


def graded(m, n, decades, dtype):
    """Condition number 3, and then columns scaled in a random order."""
    scales = np.random.default_rng(0).permutation(np.logspace(decades / 2, -decades / 2, n))
    return (matrix(m, n, np.linspace(3, 1, n), double(dtype)) * scales).astype(dtype)


@functools.cache
def graded_with_values(m, n, decades, dtype):
    mpmath = pytest.importorskip("mpmath")
    A = graded(m, n, decades, dtype)
    with mpmath.workdps(decades + 30):
        values = mpmath.svd(mpmath.matrix(A.tolist()), compute_uv=False)
    return A, sorted(map(float, values), reverse=True)


def assert_relative_accuracy(A, values, rtol):
    result = rnla.svd(A)
    assert_svd(A, result)
    np.testing.assert_allclose(result.S, values, rtol=rtol)
    np.testing.assert_allclose(rnla.svdvals(A), values, rtol=rtol)


def assert_both(A):
    assert_svd(A, rnla.svd(A))
    assert_svdvals(A, rnla.svdvals(A))


def test_a_large_mean_does_not_leak_into_the_small_values():
    A = (1 + 2.0**-10 * np.eye(200)).astype("float32")
    np.testing.assert_allclose(rnla.svdvals(A)[1:], 2.0**-10, rtol=0.02)


def test_every_small_shape(dtype):
    for m in range(1, 19):
        for n in range(1, 19):
            assert_both(noise(m, n, dtype))


@pytest.mark.parametrize(
    "shape", [(63, 65), (64, 64), (129, 127), (257, 256), (3000, 17), (17, 3000)], ids=str
)
def test_larger_shapes(shape, dtype):
    assert_both(noise(*shape, dtype))


@pytest.mark.parametrize("name", SPECTRA)
def test_named_spectra(name, dtype):
    assert_both(matrix(140, 110, name, dtype))


@pytest.mark.parametrize("shape", [(200, 200), (700, 150), (150, 700)], ids=str)
def test_null_directions_are_completed(shape, dtype):
    assert_both(low_rank(*shape, 20, dtype))


@pytest.mark.parametrize("side", ["columns", "rows"])
@pytest.mark.parametrize(("m", "n", "decades"), [(32, 32, 30), (20, 20, 40), (70, 12, 40)])
def test_relative_accuracy_against_mpmath(m, n, decades, side, dtype):
    A, values = graded_with_values(m, n, decades, dtype)
    assert_relative_accuracy(A if side == "columns" else A.T, values, 450 * eps(dtype))


@pytest.mark.parametrize("side", ["columns", "rows"])
@pytest.mark.parametrize("shape", [(500, 500), (4000, 60)], ids=str)
def test_relative_accuracy_of_large_input_against_gejsv(shape, side):
    A = graded(*shape, 40, "float64")
    assert_relative_accuracy(A if side == "columns" else A.T, gejsv_values(A), 1e-12)


@pytest.mark.parametrize("side", ["columns", "rows"])
@pytest.mark.parametrize("decades", [0.5, 1.3, 3.5])
def test_relative_accuracy_where_the_gram_matrix_gives_the_start(decades, side, dtype):
    A = graded(200, 200, decades, dtype)
    values = gejsv_values(A.astype(double(dtype)))
    assert_relative_accuracy(A if side == "columns" else A.T, values, 150 * eps(dtype))


@pytest.mark.parametrize("side", ["columns", "rows"])
def test_scaling_whose_squares_leave_the_range_of_a_double(side):
    A, values = graded_with_values(12, 12, 280, "float64")
    assert_relative_accuracy(A if side == "columns" else A.T, values, 1e-13)


@pytest.mark.parametrize("shape", [(0, 5), (5, 0), (0, 0)], ids=str)
def test_empty_matrix(shape, dtype):
    A = np.zeros(shape, dtype)
    U, S, Vh = rnla.svd(A)
    assert (U.shape, S.shape, Vh.shape) == ((shape[0], 0), (0,), (0, shape[1]))
    assert (U.dtype, S.dtype, Vh.dtype) == (A.dtype, A.real.dtype, A.dtype)
    assert rnla.svdvals(A).shape == (0,)


@pytest.mark.parametrize("times", [3, 30, 3000])
def test_a_value_just_over_rounding_is_not_taken_for_zero(times):
    values = np.r_[np.ones(99), 10 * times * eps("float64")]
    assert rnla.svd(matrix(100, 100, values)).S[-1] == pytest.approx(values[-1], rel=0.2, abs=0)
