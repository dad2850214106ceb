import copy
import inspect
import pickle

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose
from support import assert_examples_run, count_table, matrix, noise

pytest.importorskip("sklearn", minversion="1.6")

from sklearn import decomposition, exceptions  # noqa: E402
from sklearn.datasets import load_digits  # noqa: E402
from sklearn.utils.estimator_checks import check_estimator  # noqa: E402

import rnla  # noqa: E402
from rnla.sklearn import IncrementalPCA  # noqa: E402

SHARED = [
    "explained_variance_",
    "explained_variance_ratio_",
    "singular_values_",
    "noise_variance_",
    "mean_",
]


def in_batches(model, X, height, convert=np.asarray):
    for top in range(0, len(X), height):
        assert model.partial_fit(convert(X[top : top + height])) is model
    return model


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
def test_check_estimator():
    check_estimator(IncrementalPCA())


def test_signatures_and_example():
    for name in ("__init__", "fit", "partial_fit"):
        ours, theirs = (
            inspect.signature(getattr(cls, name)).parameters.values()
            for cls in (IncrementalPCA, decomposition.IncrementalPCA)
        )
        assert [(p.name, p.kind, p.default) for p in ours if p.name != "sample_weight"] == [
            (p.name, p.kind, p.default) for p in theirs
        ]
    assert_examples_run(IncrementalPCA)


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize("convert", [np.asarray, scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_any_batches_give_what_scikit_learn_gets_from_one(whiten, convert):
    X = load_digits().data
    theirs = decomposition.IncrementalPCA(9, whiten=whiten, batch_size=len(X)).fit(X)
    fitted = IncrementalPCA(9, whiten=whiten, batch_size=100).fit(convert(X))
    assert fitted.batch_size_ == 100 and set(vars(theirs)) <= set(vars(fitted))
    for model in (fitted, in_batches(IncrementalPCA(9, whiten=whiten), X[::-1], 299, convert)):
        for name in (*SHARED, "var_", "components_", "n_samples_seen_", "n_components_"):
            assert_allclose(getattr(model, name), getattr(theirs, name), atol=1e-10, err_msg=name)
        scores = model.transform(convert(X))
        assert_allclose(scores, theirs.transform(X), atol=1e-9)
        assert_allclose(
            model.inverse_transform(scores), theirs.inverse_transform(scores), atol=1e-9
        )
        assert_allclose(model.get_precision(), theirs.get_precision(), atol=1e-9)
        assert model.bound_ == 0


@pytest.mark.parametrize("batch_size", [None, 100])
@pytest.mark.parametrize("convert", [np.asarray, scipy.sparse.csc_array])
def test_many_features_are_no_less_accurate_than_scikit_learns(batch_size, convert):
    X = count_table(400, 2100)
    true = np.linalg.svdvals(X - X.mean(axis=0))[:7]
    model = IncrementalPCA(7, batch_size=batch_size).fit(convert(X))
    theirs = decomposition.IncrementalPCA(7, batch_size=batch_size).fit(X)
    assert (true - model.singular_values_ <= true - theirs.singular_values_ + 1e-9).all()
    assert (true <= np.hypot(model.singular_values_, model.bound_)).all() and model.bound_ > 0
    X[333, 5] = np.nan
    with pytest.raises(ValueError, match=r"\(333, 5\)"):
        model.fit(convert(X))


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_timestamp_costs_the_other_features_nothing(dtype):
    X = noise(3000, 10) / np.sqrt(np.arange(1, 11))
    X[:, 0] = 1.7e18 + 3 * 3600e9 * np.arange(3000)
    X = X.astype(dtype)
    model = in_batches(IncrementalPCA(4, whiten=True), X, 700)
    wide = X.astype(float)
    variances = rnla.svdvals(wide - wide.mean(axis=0)) ** 2 / 2999
    assert_allclose(model.explained_variance_, variances[:4], rtol=1e-6)
    assert_allclose(model.noise_variance_, variances[4:].mean(), rtol=1e-5)
    assert_allclose(model.transform(X).std(axis=0, ddof=1), 1, rtol=1e-4)


def test_components_without_variance_whiten_to_zeros():
    scores = IncrementalPCA(whiten=True).fit_transform(matrix(200, 8, [3, 2, 1]))
    assert_allclose(scores.std(axis=0, ddof=1), [1, 1, 1, 0, 0, 0, 0, 0], atol=1e-9)


@pytest.mark.parametrize(("shape", "batch_size"), [((50, 8), None), ((50, 8), 5), ((6, 8), None)])
def test_the_default_number_of_components(shape, batch_size):
    models = [
        cls(batch_size=batch_size).fit(noise(*shape))
        for cls in (IncrementalPCA, decomposition.IncrementalPCA)
    ]
    assert (
        len({(model.n_components_, model.components_.shape, model.batch_size_) for model in models})
        == 1
    )


def test_partial_fit_goes_on_from_a_fit_a_copy_or_a_pickle():
    X = noise(90, 6) + 5
    model = IncrementalPCA(3).fit(X[:50]).partial_fit(X[50:51])
    for twin in (copy.copy(model), pickle.loads(pickle.dumps(model)), model):
        assert_allclose(twin.partial_fit(X[51:]).components_, IncrementalPCA(3).fit(X).components_)
    assert model.fit(X[:10]).n_samples_seen_ == 10


def test_attributes_follow_each_batch_and_may_be_edited():
    X, model = noise(60, 5), IncrementalPCA(2)
    with pytest.raises(exceptions.NotFittedError):
        model.transform(X)
    for rows in (20, 40, 60):
        assert_allclose(model.partial_fit(X[rows - 20 : rows]).mean_, X[:rows].mean(axis=0))
    model.partial_fit(X).components_ = np.eye(5)[:2]
    assert_allclose(model.transform(X), (X - X.mean(axis=0))[:, :2])


def test_a_refused_batch_loses_nothing():
    X = noise(40, 5)
    model = IncrementalPCA(3).partial_fit(X[:20])
    for batch, cause in (
        (np.full((2, 5), np.nan), "NaN"),
        (X[:, :4], "4 features"),
        (X[:0], "0 sample"),
    ):
        with pytest.raises(ValueError, match=cause):
            model.partial_fit(batch)
    fresh = IncrementalPCA(3)
    for use in (model.fit, fresh.partial_fit):
        with pytest.raises(ValueError, match="NaN"):
            use(np.full((5, 3), np.nan))
    assert vars(fresh) == vars(IncrementalPCA(3))
    with pytest.raises(ValueError, match="changed from 3 to 2"):
        copy.copy(model).set_params(n_components=2).partial_fit(X)
    assert_allclose(model.partial_fit(X[20:]).components_, IncrementalPCA(3).fit(X).components_)


def test_too_many_components():
    with pytest.raises(ValueError, match="n_components=6 invalid for n_features=5"):
        IncrementalPCA(6).fit(noise(40, 5))
    with pytest.raises(ValueError, match="n_components=4 must be less or equal to the batch"):
        IncrementalPCA(4).partial_fit(noise(3, 5))


def test_frames_keep_their_names():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(noise(30, 3), columns=list("abc"))
    model = IncrementalPCA(2).set_output(transform="pandas").partial_fit(frame)
    assert (
        list(model.transform(frame))
        == list(model.fit_transform(frame))
        == ["incrementalpca0", "incrementalpca1"]
    )


def test_attributes_from_elsewhere_serve_to_transform_but_are_never_dropped():
    X = noise(30, 4)
    theirs, model = decomposition.IncrementalPCA(2).fit(X), IncrementalPCA(2)
    vars(model).update(vars(theirs))
    assert_allclose(model.transform(X), theirs.transform(X))
    with pytest.raises(ValueError, match="another library"):
        model.partial_fit(X)
