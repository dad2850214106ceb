"""The estimators against the true values, and against scikit-learn's own errors."""

import os

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import (
    REALISTIC,
    assert_at_most,
    assert_orthonormal,
    eps,
    exactly_centred,
    matrix,
    true_values,
)

pytest.importorskip("sklearn", minversion="1.6")

from scipy import sparse
from sklearn import datasets, decomposition

import rnla.sklearn
from rnla.sklearn import PCA

DRAWS = int(os.environ.get("RNLA_DRAWS", 40))


def features(n):
    g = np.random.default_rng(0)
    return g, g.standard_normal((3000, n)) / np.sqrt(np.arange(1, n + 1))


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_a_timestamp_in_nanoseconds(layout):
    _, X = features(10)
    X[:, 0] = 1.7e18 + 3 * 3600e9 * np.arange(3000)
    model = PCA(4, whiten=True)
    scores = model.fit_transform(layout(X))
    assert_allclose(model.singular_values_[1:], [38.769, 31.168, 26.838], atol=6e-4)
    assert_allclose(np.cov(scores.T), np.eye(4), atol=1e-12)
    assert_allclose(model.noise_variance_, np.mean(true_values(X, True)[4:] ** 2) / 2999, rtol=1e-9)


def test_a_price_in_single_precision():
    g, X = features(150)
    X[:, 0] = g.uniform(0, 3e5, 3000)
    found = PCA(6).fit(X.astype("float32")).singular_values_
    assert_allclose(found[1:], [38.88, 32.00, 27.46, 24.82, 22.53], atol=0.006)


def test_a_timestamp_in_two_units_does_not_erase_the_other_components():
    _, X = features(10)
    X[:, 0] = 1.7e18 + 3 * 3600e9 * np.arange(3000)
    found = PCA(5).fit(np.c_[X, X[:, 0] / 3]).singular_values_
    # The quotient's rounding errors are a component of the data as they are stored.
    assert_allclose(found[2:], [38.769, 31.168, 26.838], rtol=0.01)


def errors(model, X, given, center):
    """The relative errors of the values, and of the lengths of the scores."""
    true = true_values(X, center)[: model.n_components]
    with np.errstate(all="ignore"):
        scores = model.fit_transform(given)
    along = exactly_centred(X, center) @ model.components_.T
    found = [
        model.singular_values_,
        *(np.linalg.norm(Z.astype(float), axis=0) for Z in (scores, along)),
    ]
    return np.nan_to_num(np.abs(np.array(found) / true - 1), nan=np.inf).max(axis=1)


@pytest.mark.parametrize("name", ["mixed_units", "few_long_columns", "large_means", "heavy_tails"])
@pytest.mark.parametrize("estimator", ["PCA", "TruncatedSVD"])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_never_less_accurate_than_scikit_learn(name, estimator, dtype):
    for seed in range(DRAWS // 4):
        rng = np.random.default_rng(seed)
        # Each of scikit-learn's default solvers gets its turn.
        m, n = [(2000, 12), (1200, 90), (150, 60), (520, 110), (70, 520)][seed % 5]
        X = REALISTIC[name](rng, m, n).astype(dtype)
        given = sparse.csr_array(X) if rng.random() < 0.3 else X
        k = rng.integers(1, 11)
        ours, theirs = (
            errors(getattr(module, estimator)(k, random_state=seed), X, given, estimator == "PCA")
            for module in (rnla.sklearn, decomposition)
        )
        assert_at_most(ours, np.maximum(theirs, 100 * eps(dtype)), f"seed {seed}: error")


@pytest.mark.parametrize(("dtype", "mean"), [("float32", 100), ("float32", 1e4), ("float64", 1e13)])
@pytest.mark.parametrize("shape", [(2000, 12), (1200, 90), (70, 520)], ids=str)
@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
def test_truncated_svd_under_large_means_in_every_column(layout, shape, dtype, mean):
    spread = matrix(*shape, 0.6 ** np.arange(min(shape))) * np.sqrt(np.prod(shape)) / 3
    X = (spread + mean * np.random.default_rng(0).uniform(0.5, 1, shape[1])).astype(dtype)
    # A reflection in extended precision gathers the means in one column, which gejsv can take.
    wide = X.astype(np.longdouble)
    w = wide.mean(axis=0) / np.sqrt(np.sum(wide.mean(axis=0) ** 2)) + np.eye(1, shape[1])[0]
    true = true_values((wide - np.outer(wide @ w, w) * 2 / (w @ w)).astype(float))[:7]
    if np.finfo(np.longdouble).eps > eps(dtype) / 1000:
        pytest.skip("needs a wider type")
    found = rnla.sklearn.TruncatedSVD(7, random_state=0).fit(layout(X)).singular_values_
    # Rounding errors in the products, which average out: far under the floor of 500·eps·s1.
    assert_allclose(found, true, rtol=100 * eps(dtype), atol=0.2 * eps(dtype) * true[0])


@pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    "change",
    [np.asarray, np.transpose, lambda X: np.c_[X, X.sum(axis=1)]],
    ids=["plain", "transposed", "total"],
)
@pytest.mark.parametrize("center", [False, True])
def test_every_rank_of_a_public_table_in_single_precision(center, change, layout):
    X = change(datasets.load_breast_cancer().data.astype("float32"))
    true = true_values(X, center)
    cls = PCA if center else rnla.sklearn.TruncatedSVD
    for k in range(1, 27):
        found = cls(k, random_state=0).fit(layout(X)).singular_values_
        assert_allclose(
            found, true[:k], rtol=1000 * eps(X.dtype), atol=0.1 * eps(X.dtype) * true[0]
        )


@pytest.mark.parametrize("dtype", ["float32", "float64"])
def test_the_likelihood_of_sparse_rows_in_mixed_units(dtype):
    _, X = features(10)
    X[:, 0] = 1.7e9 + 3 * 3600 * np.arange(3000)
    X = X.astype(dtype)
    model = PCA(4).fit(X)
    assert_allclose(model.score_samples(sparse.csr_array(X)), model.score_samples(X), rtol=1e-4)
    assert model.score(X) == pytest.approx(-22.7, abs=0.1)


@pytest.mark.parametrize(("dtype", "mean"), [("float64", 1.7e9), ("float32", 1e4)])
def test_large_means_in_full_columns_beside_sparse_ones(dtype, mean):
    X = 1.0 * (np.random.default_rng(0).random((3000, 40)) < 0.5)
    X[:, ::2] += mean
    X = (X * np.logspace(0, 1, 40)).astype(dtype)
    found = PCA(5, random_state=0).fit(sparse.csr_array(X)).singular_values_
    assert_allclose(found, true_values(X, True)[:5], rtol=100 * eps(dtype))


@pytest.mark.parametrize(
    ("dtype", "long", "short"),
    [("float32", 1e-11, 3e-23), ("float32", 1e-8, 3e-23), ("float64", 1e-50, 3e-162)],
)
def test_features_whose_squares_underflow(dtype, long, short):
    X = np.random.default_rng(0).standard_normal((4000, 12)) * np.repeat([long, short], [3, 9])
    X = X.astype(dtype)
    assert_allclose(PCA(5).fit(X).singular_values_, true_values(X, True)[:5], rtol=100 * eps(dtype))


def test_components_stay_orthonormal_at_a_loose_tolerance():
    rng = np.random.default_rng(6)
    X = rng.standard_normal((4000, 12)) * 10 ** rng.uniform(0, 7, 12)
    assert_orthonormal(PCA(11, tol=1e-3).fit(X).components_.T)


def test_float32_noise_variance_far_under_the_first_value():
    rng = np.random.default_rng(0)
    axes = np.linalg.qr(rng.standard_normal((150, 150)))[0]
    X = (rng.standard_normal((6000, 150)) * np.logspace(0, -4, 150) @ axes).astype("float32")
    variances = np.linalg.svd(X - X.mean(axis=0, dtype=float), compute_uv=False) ** 2 / 5999
    fitted = PCA(90).fit(X)
    np.testing.assert_allclose(fitted.explained_variance_, variances[:90], rtol=1e-6)
    np.testing.assert_allclose(fitted.noise_variance_, variances[90:].mean(), rtol=1e-5)


@pytest.mark.parametrize("shape", [(1000, 100), (100, 1000)], ids=str)
def test_oversampling_that_spans_everything_gives_working_precision(shape):
    X = np.random.default_rng(0).standard_normal(shape)
    options = {"n_oversamples": 99, "random_state": 0}
    for found, A in [
        (PCA(1, svd_solver="randomized", **options).fit(X).components_, X - X.mean(axis=0)),
        (rnla.sklearn.TruncatedSVD(1, **options).fit(X).components_, X),
        (rnla.sklearn.randomized_svd(X, 1, **options)[2], X),
    ]:
        assert_allclose(abs(found), abs(np.linalg.svd(A, full_matrices=False)[2][:1]), atol=1e-12)
