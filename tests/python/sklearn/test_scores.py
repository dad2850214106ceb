"""What `fit_transform`, `transform` and `inverse_transform` compute, and from which attributes."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import matrix, noise

pytest.importorskip("sklearn", minversion="1.6")

from scipy import sparse
from sklearn import decomposition

from rnla.sklearn import PCA, IncrementalPCA, TruncatedSVD

every_layout = pytest.mark.parametrize(
    "layout", [np.asarray, np.asfortranarray, sparse.csr_array, sparse.csc_array]
)
X = matrix(80, 12) + noise(1, 12)


@every_layout
@pytest.mark.parametrize("cls", [PCA, TruncatedSVD])
@pytest.mark.parametrize("dtype", ["float32", "float64"])
@pytest.mark.parametrize(("m", "n", "k"), [(400, 3000, 50), (401, 333, 1), (37, 9, 9)])
def test_empty_and_equal_rows(m, n, k, dtype, cls, layout):
    counts = np.random.default_rng(0).poisson(0.3, (m, n)).astype(dtype)
    counts[[3, m - 2]] = 0
    counts[[m // 2, m - 1]] = counts[1]
    model = cls(k, tol=0.1 if m == 400 else 0, random_state=0)
    scores = model.fit_transform(layout(counts))
    assert_array_equal(scores, model.transform(layout(counts)))
    assert_array_equal(scores[[m // 2, m - 1, m - 2]], scores[[1, 1, 3]])
    assert cls is PCA or not scores[3].any()


@every_layout
def test_equal_rows_get_equal_scores_in_any_batches(layout):
    counts = np.random.default_rng(0).poisson(0.3, (101, 33)).astype("float32")
    counts[[50, 100]] = counts[1]
    scores = IncrementalPCA(9, batch_size=20).fit_transform(layout(counts))
    assert_array_equal(scores[[50, 100]], scores[[1, 1]])


def restored(model):
    fresh = type(model)(whiten=model.whiten)
    for name in ("components_", "mean_", "explained_variance_"):
        setattr(fresh, name, getattr(model, name))
    return fresh


def cut(model):
    model.components_ = model.components_[:2]
    model.explained_variance_ = model.explained_variance_[:2]
    return model


def edited(model):
    model.components_ = -model.components_[::-1]
    model.explained_variance_ = model.explained_variance_[::-1] + 0.5
    model.mean_ = np.zeros(12)
    return model


@every_layout
@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize("change", [restored, cut, edited])
@pytest.mark.parametrize("cls", [PCA, IncrementalPCA])
def test_restored_and_edited_models_act_as_in_scikit_learn(cls, change, whiten, layout):
    ours, theirs = (change(own(5, whiten=whiten).fit(X)) for own in (cls, decomposition.PCA))
    scores = theirs.transform(X)
    assert_allclose(ours.transform(layout(X)), scores, atol=1e-9)
    assert_allclose(ours.inverse_transform(scores), theirs.inverse_transform(scores), atol=1e-9)


def test_components_alone_serve_truncated_svd():
    model = TruncatedSVD()
    model.components_ = noise(3, 12, "float32")
    assert_allclose(model.transform(X), X @ model.components_.T)
    assert_allclose(model.inverse_transform(X[:, :3]), X[:, :3] @ model.components_)
    with pytest.raises(ValueError, match="11 features"):
        model.transform(X[:, 1:])


@pytest.mark.filterwarnings("ignore:overflow")
@pytest.mark.parametrize("scale", [1e-300, 1e-160, 1e300])
@pytest.mark.parametrize("cls", [PCA, IncrementalPCA])
def test_whitening_outlives_variances_that_are_out_of_range(cls, scale):
    scores = cls(4, whiten=True).fit_transform(X * scale)
    assert_allclose(np.cov(scores.T), np.eye(4), atol=1e-10)
