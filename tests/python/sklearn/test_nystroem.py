"""Nystroem, beside scikit-learn's."""

import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from support import Store, clusters_with_outliers, gaussian_kernel

pytest.importorskip("sklearn")

import threadpoolctl
from sklearn import kernel_approximation
from sklearn.linear_model import Ridge
from sklearn.metrics.pairwise import pairwise_kernels
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

from rnla.sklearn import Nystroem

KERNELS = [
    ("rbf", {"gamma": 2.0}),
    ("laplacian", {}),
    ("chi2", {"gamma": 0.5}),
    ("poly", {"degree": 4, "coef0": 0.5, "gamma": 1.5}),
    ("cosine", {}),
    ("linear", {}),
]


def samples(n=150, features=4, seed=0):
    return np.random.default_rng(seed).random((n, features))


def trace_error(kind, X, seed, **options):
    return 1 - np.square(kind(random_state=seed, **options).fit_transform(X)).sum() / len(X)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning", "ignore:n_components >")
@pytest.mark.parametrize("estimator", [Nystroem(), Nystroem("poly", n_components=4)], ids=repr)
def test_check_estimator(estimator):
    estimator_checks.check_estimator(estimator)


@pytest.mark.parametrize(("kernel", "options"), KERNELS)
def test_features_give_the_nystrom_approximation_of_new_samples_too(kernel, options):
    X, new = samples(), samples(30, seed=1)
    model = Nystroem(kernel, n_components=25, random_state=0, n_jobs=2, **options)
    F, landmarks = model.fit_transform(X), model.components_

    def K(*sides):
        return pairwise_kernels(*sides, metric=kernel, **options)

    assert F.shape == (150, 25) and len(set(model.component_indices_)) == 25
    assert_array_equal(landmarks, X[model.component_indices_])
    assert_allclose(model.transform(X), F, atol=1e-9)
    assert_allclose(K(new, landmarks) @ model.normalization_.T, model.transform(new), atol=1e-9)
    expected = K(new, landmarks) @ np.linalg.pinv(K(landmarks), 1e-12) @ K(landmarks, X)
    assert_allclose(model.transform(new) @ F.T, expected, atol=1e-8)
    assert_allclose(model.error_, 1 - np.square(F).sum() / K(X).trace(), atol=1e-12)


@pytest.mark.parametrize("kernel", ["sigmoid", "additive_chi2"])
def test_a_kernel_that_is_indefinite_gets_scikit_learns_features(kernel):
    ours, theirs = (
        kind(kernel, n_components=8, random_state=0)
        for kind in (Nystroem, kernel_approximation.Nystroem)
    )
    assert_allclose(ours.fit_transform(samples()), theirs.fit_transform(samples()), atol=1e-8)
    assert np.isnan(ours.error_)


def test_a_callable_or_precomputed_kernel_and_sparse_samples():
    X, options = samples(40), {"n_components": 10, "random_state": 0}
    expected = Nystroem(gamma=3, **options).fit_transform(X)
    K, parameters = gaussian_kernel(X, width=3**-0.5), {"rate": 3}

    def kernel(x, y, rate):
        return np.exp(-rate * np.square(x - y).sum())

    for model, given in (
        (Nystroem(kernel, kernel_params=parameters, **options), X),
        (Nystroem(kernel_params={"gamma": 3}, **options), scipy.sparse.coo_array(X)),
        (Nystroem("precomputed", **options), K),
        (Nystroem("precomputed", **options), scipy.sparse.csr_array(K)),
    ):
        assert_allclose(model.fit_transform(given), expected, atol=1e-10)
        assert_allclose(model.transform(given), expected, atol=1e-10)
    assert parameters == {"rate": 3}
    pipeline = make_pipeline(Nystroem("precomputed", **options), Ridge(1e-3))
    assert cross_val_score(pipeline, K, X[:, 0], cv=4).mean() > 0.3


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_a_smooth_kernel_far_from_the_origin(dtype):
    X, new = (np.asarray(own + 1e5, dtype) for own in (samples(300, 1), 9 * samples(50, 1, 1) - 4))
    model = Nystroem(n_components=60, random_state=0)
    F, features = model.fit_transform(X), model.transform(new)
    assert F.dtype == features.dtype == dtype and not F[:, 20:].any()
    assert_allclose(F @ F.T, gaussian_kernel(X.astype(float)), atol=1e-6)
    assert np.square(features).sum(axis=1).max() < 1.001


@pytest.mark.parametrize(("far", "distance"), [(1, 1e4), (1, 1e6), (1, 1e12), (150, 1e3)])
def test_far_samples_do_not_spoil_the_others(far, distance):
    X, new = samples(400, 2), 3 * samples(200, 2, 1)
    X[:far] += distance
    for seed in range(5):
        model = Nystroem(random_state=seed)
        F = model.fit_transform(X)[far:]
        assert_allclose(F @ F.T, gaussian_kernel(X[far:], width=2**0.5), atol=1e-7)
        assert np.square(model.transform(np.r_[new, new + distance])).sum(axis=1).max() < 1.02


def test_a_callable_gets_integers_as_they_are():
    K = gaussian_kernel(samples(12))
    model = Nystroem(lambda a, b: K[a[0], b[0]], n_components=12).fit(np.arange(12)[:, None])
    F = model.transform(np.arange(12)[:, None])
    assert_allclose(F @ F.T, K, atol=1e-10)


@pytest.mark.parametrize(
    ("X", "gamma", "share"),
    [
        (np.random.default_rng(0).standard_normal((3000, 10)), None, 1),
        (clusters_with_outliers(3000), 1, 0.01),
    ],
)
def test_the_error_is_under_that_of_uniform_landmarks(X, gamma, share):
    ours, theirs = (
        np.mean([trace_error(kind, X, seed, gamma=gamma) for seed in range(3)])
        for kind in (Nystroem, kernel_approximation.Nystroem)
    )
    assert ours < share * theirs


def test_the_threads_of_blas_are_left_as_they_were():
    with threadpoolctl.threadpool_limits(2, "blas"):
        before = threadpoolctl.threadpool_info()
        Nystroem().fit(samples(30000))
        assert threadpoolctl.threadpool_info() == before


def test_names_and_too_many_components():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(samples(3), columns=list("abcd"), index=[5, 6, 7])
    with pytest.warns(UserWarning, match="n_components > n_samples"):
        features = Nystroem().set_output(transform="pandas").fit_transform(frame)
    assert list(features) == ["nystroem0", "nystroem1", "nystroem2"]
    assert list(features.index) == [5, 6, 7]


@pytest.mark.parametrize(
    ("options", "X", "error", "words"),
    [
        ({"kernel": "precomputed"}, samples(), ValueError, "square"),
        ({"kernel": np.dot, "gamma": 1}, samples(), ValueError, "Don't pass gamma"),
        ({"kernel": lambda x, y: np.nan}, samples(), ValueError, "kernel gave NaN"),
        ({"kernel": "gauss"}, samples(), ValueError, "'kernel' parameter"),
        ({}, Store(samples()), TypeError, "in memory"),
        ({}, np.ma.masked_greater(samples(), 0.9), ValueError, "masked"),
    ],
)
def test_bad_input(options, X, error, words):
    with pytest.raises(error, match=words):
        Nystroem(**options).fit(X)
