"""`sample_weight`, `scale` and `missing`, against scikit-learn on the matrix they stand for."""

import pickle

import numpy as np
import pytest
import scipy.sparse
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import decomposition
from sklearn.impute import SimpleImputer
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from support import KINDS, LAZY_KINDS, count_table, noise, with_gaps

from rnla.sklearn import PCA, IncrementalPCA, TruncatedSVD

pytestmark = [pytest.mark.filterwarnings("error"), pytest.mark.usefixtures("synchronous")]
INPUTS = KINDS | LAZY_KINDS
kinds = pytest.mark.parametrize("kind", ["dense", "fortran", "csr", "csc", "store", "dask tiles"])
estimators = pytest.mark.parametrize("estimator", [PCA, IncrementalPCA, TruncatedSVD])
FITTED = ("components_", "singular_values_", "explained_variance_", "explained_variance_ratio_")


def counts(size):
    return np.random.default_rng(1).integers(0, 4, size)


def exact(estimator, k, **options):
    if estimator is TruncatedSVD:
        return decomposition.TruncatedSVD(k, algorithm="arpack")
    return decomposition.PCA(k, svd_solver="full", **options)


def assert_same_fit(ours, theirs, names=(*FITTED, "noise_variance_", "mean_")):
    for name in names:
        if hasattr(theirs, name):
            assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-7, 1e-7, err_msg=name)


@estimators
@kinds
@pytest.mark.parametrize("shape", [(90, 14), (20, 70)])
def test_whole_weights_repeat_the_samples(shape, kind, estimator, small_blocks):
    X, w = count_table(*shape), counts(shape[0])
    ours, theirs = estimator(4), exact(estimator, 4).fit(X.repeat(w, axis=0))
    scores = ours.fit_transform(INPUTS[kind](X), sample_weight=w)
    assert_same_fit(ours, theirs)
    assert_allclose(scores, theirs.transform(X), atol=1e-6)


@pytest.mark.parametrize("k", [0.8, "mle", None])
def test_weights_count_in_the_choice_of_components(k):
    X, w = noise(60, 9) * 0.6 ** np.arange(9).clip(max=4), counts(60)
    ours = PCA(k, whiten=True).fit(X, sample_weight=w)
    theirs = exact(PCA, k, whiten=True).fit(X.repeat(w, axis=0))
    assert (ours.n_components_, ours.n_samples_) == (theirs.n_components_, w.sum())
    assert_allclose(ours.transform(X), theirs.transform(X), atol=1e-8)
    assert_allclose(ours.score_samples(X), theirs.score_samples(X))


@pytest.mark.parametrize("estimator", [PCA, IncrementalPCA])
@pytest.mark.parametrize("total", [1, 1e-30])
def test_small_weights_give_unbiased_variances(total, estimator):
    X, w = noise(50, 6) + 3, np.random.default_rng(0).random(50)
    model = estimator(6).fit(X, sample_weight=total * w / w.sum())
    assert_allclose(model.explained_variance_, np.linalg.eigvalsh(np.cov(X.T, aweights=w))[::-1])


def test_weighted_and_plain_batches_mix_and_survive_a_pickle():
    X, w = noise(60, 7) + 3, counts(60)
    w[:20], w[40:50] = 1, 0
    model = IncrementalPCA(3).partial_fit(X[:20])
    for rows in (slice(20, 40), slice(40, 50), slice(50, 60)):
        model = pickle.loads(pickle.dumps(model.partial_fit(X[rows], sample_weight=w[rows])))
    assert_same_fit(model, exact(PCA, 3).fit(X.repeat(w, axis=0)))
    assert model.n_samples_seen_ == w.sum()
    assert_allclose(model.var_, X.repeat(w, axis=0).var(axis=0))


@estimators
def test_weights_are_routed_and_a_plain_fit_forgets_them(estimator):
    X, w = noise(40, 6), counts(40)
    with sklearn.config_context(enable_metadata_routing=True):
        model = estimator(2).set_fit_request(sample_weight=True)
        last = Ridge().set_fit_request(sample_weight=False)
        make_pipeline(model, last).fit(X, X[:, 0], sample_weight=w)
    assert_same_fit(model, exact(estimator, 2).fit(X.repeat(w, axis=0)))
    assert vars(model.fit(X)).keys() - {"_metadata_request"} == vars(estimator(2).fit(X)).keys()
    assert_same_fit(model, exact(estimator, 2).fit(X))


@estimators
@pytest.mark.parametrize(
    ("weights", "words"),
    [([1, -1, 1], "negative"), ([1, np.nan, 1], "non-finite"), ([0] * 3, "zero"), ([1], "shape")],
)
def test_bad_weights_are_refused(weights, words, estimator):
    with pytest.raises(ValueError, match=f"sample_weight.*{words}"):
        estimator(1).fit(noise(3, 2), sample_weight=weights)


@kinds
@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize(("scale", "missing"), [(True, "raise"), (False, "mean"), (True, "mean")])
def test_pca_is_the_imputer_the_scaler_and_then_pca(scale, missing, weighted, kind, small_blocks):
    X, w = count_table(120, 12) * np.geomspace(0.1, 10, 12), counts(90) if weighted else None
    X, new = np.split(with_gaps(X) if missing == "mean" else X, [90])
    ours = PCA(4, scale=scale, missing=missing).fit(INPUTS[kind](X), sample_weight=w)
    theirs = make_pipeline(SimpleImputer(), StandardScaler(with_std=scale), exact(PCA, 4))
    theirs.fit(X.repeat(w, axis=0) if weighted else X)
    assert_same_fit(ours, theirs[2], (*FITTED, "noise_variance_"))
    assert_same_fit(ours, theirs[1], ("mean_", "scale_") if scale else ("mean_",))
    scores = theirs.transform(new)
    assert_allclose(ours.transform(INPUTS[kind](new)), scores, atol=1e-6)
    assert_allclose(ours.inverse_transform(scores), theirs[1:].inverse_transform(scores), atol=1e-6)
    assert_allclose(ours.score_samples(INPUTS[kind](new)), theirs.score_samples(new), 1e-6)


def test_a_feature_with_no_entry_plays_no_part():
    X = with_gaps(noise(40, 6))
    model = PCA(2, scale=True, missing="mean").fit(np.insert(X, 2, np.nan, axis=1))
    assert np.isnan(model.mean_[2]) and not model.components_[:, 2].any()
    scores = PCA(2, scale=True, missing="mean").fit_transform(X)
    for value in (np.nan, 5):
        assert_allclose(model.transform(np.insert(X, 2, value, axis=1)), scores, atol=1e-9)
    assert_array_equal(np.isnan(model.inverse_transform(scores)).any(axis=0), np.arange(7) == 2)


def test_scaling_does_not_magnify_the_rounding_of_the_mean():
    X = noise(500, 4).astype(np.float32)
    X[:, 0] = 1e7 + (X[:, 1] > 0)
    ours = PCA(2, scale=True).fit(X)
    theirs = make_pipeline(StandardScaler(), exact(PCA, 2)).fit(X.astype(float))
    assert_allclose(ours.transform(X), theirs.transform(X.astype(float)), atol=1e-4)
    assert_allclose(ours.score(X), theirs.score(X.astype(float)), 1e-5)


def test_the_nulls_of_pandas_are_filled():
    pandas, X = pytest.importorskip("pandas"), with_gaps(noise(20, 3))
    frame, scores = pandas.DataFrame(X, columns=[*"abc"]), PCA(2, missing="mean").fit_transform(X)
    objects = frame.astype("Float64").astype(object)
    for given in (objects.to_numpy(), objects, frame.astype(pandas.SparseDtype(float))):
        model = PCA(2, missing="mean").fit(given)
        assert_allclose(model.transform(given), scores, atol=1e-12)
    assert [*model.feature_names_in_] == [*"abc"]


def test_a_duplicate_of_a_gap_is_a_gap():
    X = scipy.sparse.csr_array(([np.nan, 1, 2, 3, 4, 5, 7], [0, 0, 1, 0, 1, 0, 1], [0, 3, 5, 7]))
    model = PCA(1, missing="mean", scale=True).fit(X)
    assert_allclose(model.score_samples(X), model.score_samples(X.toarray()))


def test_the_error_for_a_gap_names_the_choice():
    with pytest.raises(ValueError, match='(?s)NaN.*missing="mean"'):
        PCA(2).fit(with_gaps(noise(20, 5)))
    with pytest.raises(ValueError, match="infinity"):
        PCA(2, missing="mean").fit(with_gaps(noise(20, 5)) + np.diag([np.inf] * 20)[:, :5])
