"""The estimators on float32 data, against the same entries in double precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import LAZY_KINDS, REALISTIC, exactly_centred, low_rank, noise, true_values

pytest.importorskip("sklearn", minversion="1.6")

from scipy import sparse
from sklearn.preprocessing import PolynomialFeatures

from rnla.sklearn import PCA, IncrementalPCA, TruncatedSVD

pytestmark = pytest.mark.filterwarnings("error")
centred = pytest.mark.parametrize("cls", [PCA, IncrementalPCA])
layouts = pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])


def polynomials(rng, m, _):
    points = rng.uniform(0, rng.choice([3, 30, 100]), (m, rng.integers(2, 4)))
    return PolynomialFeatures(rng.integers(3, 6), include_bias=False).fit_transform(points)


NAMES = ["mixed_units", "few_long_columns", "large_means", "heavy_tails", "counts"]
TABLES = {name: REALISTIC[name] for name in NAMES} | {"polynomials": polynomials}


def variances_of(X):
    return true_values(X, True) ** 2 / (len(X) - 1)


@centred
@layouts
@pytest.mark.parametrize("name", TABLES)
def test_the_model_is_that_of_the_entries(cls, name, layout):
    for seed in range(6):
        rng = np.random.default_rng(seed)
        X = TABLES[name](rng, rng.integers(200, 900), rng.integers(5, 30)).astype("float32")
        (m, n), true = X.shape, variances_of(X)
        k = rng.integers(1, n - 1)
        model, rest = cls(k).fit(layout(X)), true[k:].mean()
        assert_allclose(model.explained_variance_, true[:k], rtol=1e-3)
        assert_allclose(model.explained_variance_ratio_, true[:k] / true.sum(), rtol=1e-3)
        assert_allclose(model.noise_variance_, rest, rtol=1e-3)
        if true[-1] < 1e-24 * true[0]:  # the long columns' rounding is then all of the noise
            continue
        # Of the model's own samples, each direction's mean square is its variance.
        deviations = exactly_centred(X)
        precision = model.get_precision().astype(float)
        assert_allclose(np.sum(deviations.T @ deviations * precision) / (m - 1), n, rtol=1e-2)
        if cls is PCA:
            volume = np.log(true[:k]).sum() + (n - k) * np.log(rest) + n * np.log(2 * np.pi)
            score = -(n * (m - 1) / m + volume) / 2
            assert model.score(layout(X)) == pytest.approx(score, abs=1e-3 * n)


@pytest.mark.parametrize("kind", LAZY_KINDS)
def test_the_noise_of_lazy_polynomial_features(kind, synchronous, small_blocks):
    points = np.random.default_rng(0).uniform(0, 100, (600, 2))
    X = PolynomialFeatures(5).fit_transform(points).astype("float32")
    found = PCA(15).fit(LAZY_KINDS[kind](X)).noise_variance_
    assert_allclose(found, variances_of(X)[15:].mean(), rtol=1e-4)


def test_the_noise_of_a_large_sparse_table_beside_an_amount():
    rng = np.random.default_rng(0)
    m, n = 30000, 4000
    flags = sparse.csr_array((np.ones(m), (np.arange(m), np.arange(m) % n)), (m, n))
    X = sparse.hstack([flags, 1e7 * rng.random((m, 1))], format="csr", dtype="float32")
    assert_allclose(PCA(1, random_state=0).fit(X).noise_variance_, 1 / n, rtol=1e-3)


@centred
@pytest.mark.parametrize("name", ["mixed_units", "large_means", "polynomials"])
def test_the_order_of_rows_and_columns_and_repeated_rows_do_not_matter(cls, name):
    rng = np.random.default_rng(1)
    X = TABLES[name](rng, 400, 12).astype("float32")
    first, columns = cls(5).fit(X), rng.permutation(X.shape[1])
    for other, order in [
        (rng.permutation(X), slice(None)),
        (X[:, columns], columns),
        (np.tile(X, (50, 1)), slice(None)),
    ]:
        model, freedom = cls(5).fit(other), (len(other) - 1) / len(other) * 400 / 399
        assert_allclose(model.explained_variance_ratio_, first.explained_variance_ratio_, rtol=1e-4)
        assert_allclose(model.noise_variance_ * freedom, first.noise_variance_, rtol=1e-3)
        assert_allclose(model.components_, first.components_[:, order], atol=1e-3)


@pytest.mark.parametrize("mean", [1e4, 1e7])
@pytest.mark.parametrize("shape", [(2000, 20), (30, 2100)], ids=str)
def test_incremental_pca_under_large_means(shape, mean):
    X = (noise(*shape) + mean).astype("float32")
    model, deviations = IncrementalPCA(4).fit(X), exactly_centred(X)
    assert_allclose(model.mean_, X.mean(axis=0, dtype=float), rtol=1e-14)
    assert_allclose(model.var_, deviations.var(axis=0), rtol=1e-12)
    assert_allclose(model.singular_values_, np.linalg.svdvals(deviations)[:4], rtol=1e-6)
    assert_allclose(model.transform(X), deviations @ model.components_.T, atol=1e-4)


@centred
def test_the_rounding_of_a_low_rank_table_is_not_whitened(cls):
    scores = cls(6, whiten=True).fit_transform((low_rank(300, 10, 3) + 5).astype("float32"))
    assert_allclose(scores.std(axis=0, ddof=1), [1, 1, 1, 0, 0, 0], rtol=1e-3)


@layouts
def test_the_variances_of_uncentred_scores_under_large_means(layout):
    X = (noise(2000, 8) * np.arange(1, 9) + 1e7).astype("float32")
    model, deviations = TruncatedSVD(3, random_state=0).fit(layout(X)), exactly_centred(X)
    variances = (deviations @ model.components_.T).var(axis=0)
    assert_allclose(model.explained_variance_, variances, rtol=1e-5)
    fractions = variances / deviations.var(axis=0).sum()
    assert_allclose(model.explained_variance_ratio_, fractions, rtol=1e-5)


@centred
@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("unit", [1e-25, 1e25])
def test_a_model_with_variances_out_of_range_says_so(cls, unit):
    X = (noise(50, 4) * unit).astype("float32")
    with pytest.warns(RuntimeWarning, match="range of float32"), np.errstate(all="ignore"):
        cls(2).fit(X).get_precision()
