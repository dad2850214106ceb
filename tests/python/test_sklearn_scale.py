"""rnla.sklearn on data at the ends of the floating-point range."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import low_rank, matrix, noise

pytest.importorskip("sklearn", minversion="1.6")

from scipy import sparse

from rnla.sklearn import PCA, TruncatedSVD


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
    expected = np.linalg.svd(X - X.mean(axis=0, dtype=np.float64), compute_uv=False)
    assert_allclose(PCA(2, random_state=0).fit(X).singular_values_, expected[:2], rtol=1e-2)


@pytest.mark.parametrize("shape", [(400, 200), (100, 5000), (5000, 20)], ids=str)
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize("offset", [0, 3, 300])
def test_the_rounding_of_entries_and_means_is_not_variance(shape, dtype, offset):
    X = 1000 * low_rank(*shape, 4) + offset * (2 + noise(1, shape[1]))
    values = PCA(9, random_state=0).fit(X.astype(dtype)).singular_values_
    assert np.count_nonzero(values) == 4
