import numpy as np
import pytest
import scipy.linalg
from support import SPECTRA, assert_interp, dependent_columns_first, kahan, matrix, noise

import rnla

both_axes = pytest.mark.parametrize("axis", [0, 1])


def along(A, axis):
    """A, transposed if need be so that its columns are what `axis` selects."""
    return A if axis == 1 else A.T


def test_named_tuple_and_columns_by_default():
    result = rnla.interp_decomp(noise(9, 7), 3)
    assert result._fields == ("indices", "coefficients")
    assert result.coefficients.shape == (3, 7)


def test_needs_k_or_rtol():
    with pytest.raises((TypeError, ValueError), match="rtol"):
        rnla.interp_decomp(noise(9, 7))


@both_axes
@pytest.mark.parametrize("name", SPECTRA)
def test_named_spectra(name, axis, dtype):
    A = matrix(90, 60, name, dtype)
    for k in (1, 20, 60):
        assert_interp(A, rnla.interp_decomp(A, k, axis=axis, rng=0), k, axis)


@both_axes
@pytest.mark.parametrize(("n", "k"), [(30, 29), (60, 30), (60, 59), (100, 90)])
def test_coefficients_are_bounded_on_kahans_matrix(n, k, axis, dtype):
    K = kahan(n, dtype)
    # Pivoting alone would give these coefficients.
    assert np.abs(scipy.linalg.solve_triangular(K[:k, :k], K[:k, k:])).max() > 100
    A = along(K, axis)
    assert_interp(A, rnla.interp_decomp(A, k, axis=axis, rng=0), k, axis)


@both_axes
@pytest.mark.parametrize("k", [None, 5, 17])
def test_dependent_columns_give_the_same_choice_every_run(k, axis, dtype):
    A = along(dependent_columns_first(dtype), axis)
    runs = [rnla.interp_decomp(A, k, rtol=1e-4, axis=axis, rng=seed) for seed in range(5)]
    assert_interp(A, runs[0], min(k or 12, 12), axis)
    assert len({tuple(run.indices) for run in runs}) == 1


@both_axes
@pytest.mark.parametrize("rtol", [0.3, 1e-3, 1e-9])
def test_rtol_gives_the_rank_of_pivoted_qr(rtol, axis):
    A = matrix(150, 120, "geometric")
    diagonal = np.abs(np.diag(scipy.linalg.qr(along(A, axis), mode="r", pivoting=True)[0]))
    rank = np.count_nonzero(diagonal > rtol * diagonal[0])
    assert_interp(A, rnla.interp_decomp(A, rtol=rtol, axis=axis, rng=0), rank, axis)


@both_axes
def test_zero_matrix_needs_no_columns(axis):
    A = np.zeros((9, 7))
    assert_interp(A, rnla.interp_decomp(A, rtol=1e-3, axis=axis), 0, axis)
