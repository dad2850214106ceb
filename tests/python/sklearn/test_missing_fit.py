"""PCA(missing="fit")."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from support import Store, hidden, known_as_sparse, planted

pytest.importorskip("sklearn")

from sklearn import decomposition
from sklearn.utils import estimator_checks

from rnla.sklearn import PCA

NOISE = 0.3
X = planted(600, 40, 4, NOISE) + 10 * np.arange(40)
A = hidden(X, 0.7)


def pca(k=4, **options):
    return PCA(k, missing="fit", random_state=0, **options)


def imputation_error(model, rows, units=1):
    imputed = model.inverse_transform(model.transform(A[rows] * units)) / units
    return np.sqrt(np.mean((imputed - X[rows])[np.isnan(A[rows])] ** 2))


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize("estimator", [pca(2), pca(1, scale=True, whiten=True)], ids=repr)
def test_check_estimator(estimator):
    estimator_checks.check_estimator(estimator)


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize("scale", [False, True])
@pytest.mark.parametrize("training", [A, X], ids=["with gaps", "complete"])
def test_inverse_transform_imputes_new_samples(training, scale, whiten):
    units = np.logspace(-3, 3, 40) if scale else 1
    model = pca(scale=scale, whiten=whiten).fit(training[:400] * units)
    assert imputation_error(model, slice(400, None), units) < 1.25 * NOISE


@pytest.mark.parametrize("share", [0.4, 0.9])
def test_the_attributes_are_near_those_of_the_complete_samples(share):
    model, complete = pca().fit(hidden(X, share)), decomposition.PCA(4).fit(X)
    assert_allclose(abs(model.components_ @ complete.components_.T), np.eye(4), atol=0.1)
    assert_allclose(model.mean_, complete.mean_, atol=0.1)
    for name in ("explained_variance_", "explained_variance_ratio_", "singular_values_"):
        assert_allclose(getattr(model, name), getattr(complete, name), rtol=0.08)
    assert_allclose(model.noise_variance_, complete.noise_variance_, rtol=0.25)


def test_with_no_gaps_it_is_plain_pca():
    model, plain = pca().fit(X), decomposition.PCA(4).fit(X)
    assert_allclose(model.transform(X), plain.transform(X), atol=1e-9)
    assert_allclose(model.score_samples(X), plain.score_samples(X))


@pytest.mark.parametrize("k", [0, 4, 12])
def test_scores_are_those_of_the_filled_samples(k):
    model = pca(k, tol=1e-8).fit(A)
    scores = model.transform(A)
    assert_array_equal(pca(k, tol=1e-8).fit_transform(A), scores)
    assert_allclose(np.cov(scores.T).reshape(k, k), np.diag(model.explained_variance_), atol=1e-5)
    assert_allclose(model.transform(X), (X - model.mean_) @ model.components_.T, atol=1e-10)
    assert np.isfinite(model.score(A))


def test_a_sample_or_a_feature_with_no_entry():
    B = A.copy()
    B[3] = B[:, 5] = np.nan
    model = pca().fit(B)
    assert not model.transform(B)[3].any() and not model.components_[:, 5].any()
    assert_array_equal(np.isnan(model.mean_), np.arange(40) == 5)


def test_noise_still_has_as_many_components_as_asked():
    model = pca(5, whiten=True)
    scores = model.fit_transform(hidden(np.random.default_rng(0).standard_normal((300, 20)), 0.8))
    assert_allclose(scores.std(axis=0, ddof=1), 1, rtol=0.02)


@pytest.mark.parametrize(
    "convert",
    [
        known_as_sparse,
        lambda A: known_as_sparse(A, "csc"),
        np.asfortranarray,
        lambda A: np.ma.masked_array(np.nan_to_num(A), np.isnan(A)),
        lambda A: pytest.importorskip("pandas").DataFrame(A).astype("Float64"),
    ],
)
def test_other_forms_of_gaps(convert):
    assert_allclose(pca().fit_transform(convert(A)), pca().fit_transform(A), atol=1e-8)


def test_duplicate_entries_do_not_hide_a_gap():
    S = scipy.sparse.csr_array(([1.0, 1, 2, 2, 2, 9], [0, 0, 1, 0, 1, 0], [0, 3, 5, 6]))
    assert_allclose(pca(1).fit(S).mean_[1], 2)


def test_float32_stays_float32():
    model = pca()
    scores = model.fit_transform(A.astype(np.float32))
    assert scores.dtype == model.components_.dtype == model.mean_.dtype == np.float32
    assert_allclose(scores, pca().fit_transform(A), atol=1e-2)


def test_whole_weights_are_repeated_samples():
    """But for the choice of shrink, which holds out other entries."""
    weights = np.random.default_rng(0).integers(0, 4, 600) * (1 + 3 * (X[:, 0] > 0))
    spoilt = np.where(weights[:, None] == 0, 1e6 * A, A)
    weighted = pca(scale=True).fit(spoilt, sample_weight=weights)
    repeated = pca(scale=True).fit(A.repeat(weights, axis=0))
    assert_allclose(weighted.scale_, repeated.scale_)
    assert_allclose(weighted.mean_, repeated.mean_, atol=0.02)
    assert_allclose(weighted.explained_variance_, repeated.explained_variance_, rtol=0.03)


@pytest.mark.parametrize("k", [None, 0.9, "mle"])
def test_the_count_must_be_whole(k):
    with pytest.raises(ValueError, match="whole n_components"):
        pca(k).fit(A)


def test_bad_samples():
    for call in (pca().fit, pca().fit(A).transform):
        with pytest.raises(TypeError, match="in memory"):
            call(Store(A))
        with pytest.raises(ValueError, match="infinity"):
            call(np.where(X > 390, np.inf, A))
    with pytest.raises(ValueError, match='missing="fit"'):
        PCA(2).fit(A)
