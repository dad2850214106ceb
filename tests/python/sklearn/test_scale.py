"""rnla.sklearn on data in extreme or mixed units, or with large means."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import low_rank, matrix, noise

pytest.importorskip("sklearn", minversion="1.6")

from scipy import sparse
from scipy.linalg import svdvals

from rnla.sklearn import PCA, TruncatedSVD


def centred_values(X):
    return svdvals(X - X.mean(axis=0, dtype=np.float64))


# Variances themselves overflow at the large scales.
@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("cls", [PCA, TruncatedSVD])
@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("n_components", [4, 0.9])
@pytest.mark.parametrize("scale", [1e-300, 1e-170, 1e160, 1e300])
def test_results_scale_with_the_data(cls, layout, n_components, scale):
    X = matrix(90, 70, 0.8 ** np.arange(70)) + noise(1, 70) / 10
    plain, scaled = (cls(n_components, random_state=0).fit(layout(X * s)) for s in (1, scale))
    assert_allclose(scaled.singular_values_ / scale, plain.singular_values_, rtol=1e-9)
    assert_allclose(scaled.explained_variance_ratio_, plain.explained_variance_ratio_, rtol=1e-7)
    assert_allclose(scaled.transform(layout(X * scale)) / scale, plain.transform(X), atol=1e-7)


@pytest.mark.parametrize("shape", [(400, 200), (100, 5000)], ids=str)
def test_variance_a_few_digits_under_the_means_is_kept(shape):
    X = noise(*shape, "float32") + np.float32(7e5)
    expected = centred_values(X)
    assert_allclose(PCA(2, random_state=0).fit(X).singular_values_, expected[:2], rtol=1e-2)


@pytest.mark.parametrize("shape", [(400, 200), (100, 5000), (5000, 20)], ids=str)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("offset", [0, 3, 300])
def test_the_rounding_of_entries_and_means_is_not_variance(shape, dtype, offset):
    X = 1000 * low_rank(*shape, 4) + offset * (2 + noise(1, shape[1]))
    values = PCA(9, random_state=0).fit(X.astype(dtype)).singular_values_
    assert np.count_nonzero(values) == 4


@pytest.mark.parametrize("k", [4, 6])
def test_scores_of_features_in_mixed_units_are_uncorrelated(k):
    for seed in range(10):
        X = noise(1000, 6, seed=seed) @ (np.eye(6) + 0.3 * noise(6, 6, seed=seed + 10))
        X = (X * [1, 1, 1e5, 1, 1, 1]).astype("float32")
        correlations = np.corrcoef(PCA(k, random_state=0).fit(X).transform(X).T)
        assert_allclose(correlations, np.eye(k), atol=1e-3)


def test_a_feature_in_small_units_keeps_its_value():
    X = (noise(2000, 4) * [1e6, 1e3, 1, 0.1]).astype("float32")
    assert_allclose(PCA().fit(X).singular_values_, centred_values(X), rtol=1e-4)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("dtype", "units", "offset"),
    [
        ("float32", [1e6, 1e3, 0.1, 0.1], 0),
        ("float64", [1e4, 1, 1, 1], 1.7e18),
        ("float64", [1e8, 1, 1e-4, 1e-4], 0),
    ],
)
def test_noise_variance_in_mixed_units(layout, dtype, units, offset):
    small = noise(2000, 4) * units
    X = (small + [offset, 0, 0, 0]).astype(dtype)
    expected = np.mean(centred_values(small)[2:] ** 2) / 1999
    assert_allclose(PCA(2, random_state=0).fit(layout(X)).noise_variance_, expected, rtol=0.02)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_a_large_constant_feature_leaves_the_shares(layout):
    X = (noise(500, 4) * [0, 1, 0.1, 0.01] + [1e7, 0, 0, 0]).astype("float32")
    fitted = TruncatedSVD(2, random_state=0).fit(layout(X))
    assert fitted.explained_variance_ratio_[1] == pytest.approx(0.99, abs=0.01)


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(("constant", "unit"), [(1e200, 1), (1e305, 1), (1e100, 1e-100)])
def test_a_constant_feature_of_any_size_changes_only_the_mean(layout, constant, unit):
    small = noise(200, 5) * [0, 4, 3, 2, 1]
    values = centred_values(small)
    fitted = PCA(2, random_state=0).fit(layout(small * unit + [constant, 0, 0, 0, 0]))
    assert_allclose(fitted.singular_values_, values[:2] * unit)
    assert_allclose(fitted.explained_variance_ratio_, values[:2] ** 2 / np.sum(values**2))
    assert_allclose(fitted.noise_variance_, np.mean(values[2:] ** 2) / 199 * unit**2)
