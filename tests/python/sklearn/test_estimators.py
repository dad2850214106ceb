"""rnla.sklearn against scikit-learn itself."""

import inspect
import pickle
import re
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

pytest.importorskip("sklearn", minversion="1.6")

from scipy import sparse
from sklearn import datasets, decomposition, kernel_approximation
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks, extmath
from support import assert_examples_run

import rnla.sklearn
from rnla.sklearn import PCA, TruncatedSVD, randomized_svd

both = pytest.mark.parametrize("cls", [PCA, TruncatedSVD])
dtypes = pytest.mark.parametrize("dtype", [np.float64, np.float32])
layouts = pytest.mark.parametrize("layout", [np.asarray, sparse.csr_array])


def data(m, n, decay=0.85, offset=1.0, seed=0):
    rng = np.random.default_rng(seed)
    r = min(m, n)
    U, V = (np.linalg.qr(rng.standard_normal((size, r)))[0] for size in (m, n))
    return (U * (np.sqrt(m) * decay ** np.arange(r))) @ V.T + offset * rng.standard_normal(n)


def low_rank(m, n, rank, noise=0.0):
    rng = np.random.default_rng(1)
    X = rng.standard_normal((m, rank)) @ rng.standard_normal((rank, n))
    return X + noise * rng.standard_normal((m, n)) + 3


def counts(m=150, n=80):
    rng = np.random.default_rng(2)
    return rng.poisson(2 / np.arange(1, n + 1), (m, n)).astype(float)


def close(actual, expected, tol=1e-9):
    """Equal in shape, and in value relative to the largest entry."""
    assert np.shape(actual) == np.shape(expected)
    assert_allclose(actual, expected, rtol=0, atol=tol * np.abs(expected).max(initial=0))


def same_fit(ours, theirs, tol=1e-9):
    names = {name for name in vars(theirs) if name.endswith("_") and name[0] != "_"}
    assert names == {name for name in vars(ours) if name.endswith("_")}
    for name in names:
        if name == "noise_variance_":  # where ours is zero, theirs may be rounding noise
            assert_allclose(ours.noise_variance_, theirs.noise_variance_, rtol=tol, atol=1e-25)
        else:
            close(getattr(ours, name), getattr(theirs, name), tol)


@pytest.fixture(autouse=True)
def seeded():
    """random_state=None draws from NumPy's global state."""
    state = np.random.get_state()
    np.random.seed(0)
    yield
    np.random.set_state(state)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator", [PCA(), PCA(2, whiten=True), PCA(0.9), TruncatedSVD()], ids=repr
)
def test_check_estimator(estimator):
    estimator_checks.check_estimator(estimator)


@pytest.mark.parametrize("name", rnla.sklearn.__all__)
def test_signatures(name):
    def arguments(function):
        return [
            (p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()
        ]

    homes = {"randomized_svd": extmath, "Nystroem": kernel_approximation}
    theirs = getattr(homes.get(name, decomposition), name)
    added = ("scale", "missing") if name == "PCA" else ()
    ours = [own for own in arguments(getattr(rnla.sklearn, name)) if own[0] not in added]
    assert ours == arguments(theirs)


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize(
    "shape, k",
    [
        ((60, 12), None),
        ((60, 12), 4),
        ((900, 30), 5),
        ((25, 90), 6),
        ((300, 120), 0.9),
        ((60, 12), 1),
    ],
)
def test_pca_matches(shape, k, whiten):
    X, new = data(*shape), data(7, shape[1], seed=1)
    ours, theirs = PCA(k, whiten=whiten), decomposition.PCA(k, whiten=whiten)
    close(ours.fit_transform(X), theirs.fit_transform(X))
    same_fit(ours, theirs)
    for method in ("transform", "score_samples", "score"):
        close(getattr(ours, method)(new), getattr(theirs, method)(new))
    close(ours.get_covariance(), theirs.get_covariance())
    close(ours.get_precision(), theirs.get_precision())
    scores = theirs.transform(new)
    close(ours.inverse_transform(scores), theirs.inverse_transform(scores))


def test_pca_where_scikit_learn_approximates():
    X = data(600, 150, decay=0.98)
    same_fit(PCA(8).fit(X), decomposition.PCA(8, svd_solver="full").fit(X), 1e-6)


def test_no_components():
    X = data(40, 6)
    ours, theirs = PCA(0), decomposition.PCA(0).fit(X)
    assert ours.fit_transform(X).shape == (40, 0)
    same_fit(ours, theirs)
    close(ours.score_samples(X), theirs.score_samples(X))
    close(ours.inverse_transform(ours.transform(X)), np.tile(X.mean(axis=0), (40, 1)))


@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array])
def test_sparse_pca(kind):
    X = counts()
    ours, theirs = PCA(5), decomposition.PCA(5)
    close(ours.fit_transform(kind(X)), theirs.fit_transform(kind(X)))
    same_fit(ours, theirs)
    close(ours.transform(kind(X)), theirs.transform(X))
    close(ours.score_samples(kind(X)), theirs.score_samples(X))


@pytest.mark.parametrize(
    "layout, solver",
    [(sparse.csr_array, "auto"), (sparse.csr_array, "covariance_eigh"), (np.asarray, "arpack")],
)
def test_default_count_follows_the_solver(layout, solver):
    X = layout(counts(40, 8))
    same_fit(PCA(svd_solver=solver).fit(X), decomposition.PCA(svd_solver=solver).fit(X))


@both
@pytest.mark.parametrize("kind", ["sparse", "dense"])
def test_input_is_not_made_dense_or_copied(cls, kind):
    rng = np.random.default_rng(0)
    m, n = 6000, 600
    X = (rng.random((m, n)) < 0.01) / np.arange(1, n + 1)
    X = sparse.csr_array(X) if kind == "sparse" else X
    tracemalloc.start()
    try:
        model = cls(2).fit(X)
        model.transform(X)
        if cls is PCA:
            model.score(X)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < m * n * 8 / 4


@both
def test_duplicate_entries(cls):
    X = data(30, 8, offset=50)
    S = sparse.csr_array(X / 2)
    doubled = sparse.csr_array((np.repeat(S.data, 2), np.repeat(S.indices, 2), 2 * S.indptr))
    model = cls(3).fit(doubled)
    same_fit(model, cls(3).fit(X), 1e-6)
    if cls is PCA:
        close(model.score_samples(doubled), model.score_samples(X), 1e-7)
    assert doubled.nnz == 2 * X.size


@layouts
@pytest.mark.parametrize("fraction", [1e-20, 0.3, 0.8, 0.95, 0.9999])
def test_fraction_of_variance(fraction, layout):
    for X in (counts(), data(90, 200, decay=0.93), data(50, 6)):
        theirs = decomposition.PCA(fraction, svd_solver="full").fit(X)
        same_fit(PCA(fraction).fit(layout(X)), theirs, 1e-7)

        every = decomposition.TruncatedSVD(min(X.shape), random_state=0).fit(X)
        k = np.argmax(every.explained_variance_ratio_.cumsum() > fraction) + 1
        close(TruncatedSVD(fraction).fit(layout(X)).singular_values_, every.singular_values_[:k])


@both
@dtypes
def test_fraction_next_to_one(cls, dtype):
    model = cls(1 - 1e-16).fit(low_rank(100, 70, 3).astype(dtype))
    assert len(model.components_) == (3 if cls is PCA else 4)


@pytest.mark.parametrize("seed", range(12))
def test_mle(seed):
    for X in (data(40, 12, 0.6 + seed / 35, seed=seed), low_rank(80, 20, seed + 1, 0.3 * seed)):
        assert PCA("mle").fit(X).n_components_ == decomposition.PCA("mle").fit(X).n_components_


def test_mle_edges():
    X = low_rank(80, 10, 3, noise=0.1)
    same_fit(PCA("mle").fit(X), decomposition.PCA("mle").fit(X))
    assert PCA("mle").fit(1e-20 * X).n_components_ == 3
    assert PCA("mle").fit(X[:, :1]).n_components_ == 1
    assert 1 <= PCA("mle").fit(np.vstack([np.eye(5), -np.eye(5)])).n_components_ < 5
    with pytest.raises(ValueError, match="mle"):
        PCA("mle").fit(X.T)


@pytest.mark.parametrize("noise", [1e-2, 1e-5, 1e-9])
def test_small_noise_variance_keeps_its_digits(noise):
    X = low_rank(200, 40, 3, noise)
    ours, theirs = PCA(3).fit(X), decomposition.PCA(3, svd_solver="full").fit(X)
    assert_allclose(ours.noise_variance_, theirs.noise_variance_, rtol=1e-6)


def test_large_means():
    X = data(80, 20, offset=1e6)
    ours, theirs = PCA(4), decomposition.PCA(4, svd_solver="full")
    close(ours.fit_transform(X), theirs.fit_transform(X), 1e-7)
    same_fit(ours, theirs, 1e-7)


@dtypes
def test_features_in_small_units_are_not_noise(dtype):
    X = datasets.load_breast_cancer().data.astype(dtype)
    assert_allclose(PCA(whiten=True).fit_transform(X).std(axis=0, ddof=1), 1, rtol=0.2)


@dtypes
@layouts
@pytest.mark.parametrize("shape, rank, k", [((50, 10), 3, 6), ((50, 10), 3, 9), ((6, 30), 5, 6)])
def test_whiten_rank_deficient(shape, rank, k, layout, dtype):
    X = low_rank(*shape, rank).astype(dtype)
    model = PCA(k, whiten=True)
    for scores in (model.fit_transform(layout(X)), model.transform(layout(X))):
        assert_allclose(scores[:, :rank].std(axis=0, ddof=1), 1, rtol=1e-3)
        assert not scores[:, rank:].any()
        close(model.inverse_transform(scores), X, 1e-4)
    assert model.noise_variance_ == 0
    assert np.isfinite(model.get_precision()).all()
    assert model.score(X) > model.score(X + np.arange(shape[1])) > -np.inf


@pytest.mark.filterwarnings("error")
@dtypes
@layouts
@pytest.mark.parametrize("k", [1, 0.5])
@pytest.mark.parametrize("X", [np.zeros((9, 4)), np.full((90, 70), 0.1), np.array([[1.0, 2, 3]])])
def test_no_variance(X, k, layout, dtype):
    X = layout(X.astype(dtype))
    model = PCA(k, whiten=True)
    assert_array_equal(model.fit_transform(X), np.zeros((X.shape[0], 1)))
    assert model.explained_variance_ == model.explained_variance_ratio_ == 0
    assert model.noise_variance_ == 0
    assert np.isfinite(model.score(X))
    assert TruncatedSVD(k).fit(X).explained_variance_ratio_.tolist() == [0]


@both
@dtypes
@pytest.mark.parametrize("tol", [0, 1e-2, 5])
def test_fit_transform_is_fit_then_transform(cls, tol, dtype):
    X = data(600, 150, decay=0.97).astype(dtype)
    model = cls(6, tol=tol, random_state=0)
    close(
        model.fit_transform(X),
        clone(model).fit(X).transform(X),
        max(1e-10, 2e3 * np.finfo(dtype).eps),
    )


@layouts
@pytest.mark.parametrize("algorithm", ["randomized", "arpack"])
def test_truncated_svd_matches(algorithm, layout):
    for X in (counts(), data(30, 70, offset=100)):
        X = layout(X)
        ours = TruncatedSVD(5, algorithm=algorithm)
        theirs = decomposition.TruncatedSVD(5, algorithm="arpack")
        scores = theirs.fit_transform(X)
        close(ours.fit_transform(X), scores, 1e-6)
        same_fit(ours, theirs, 1e-6)
        close(ours.transform(X), scores, 1e-6)
        close(ours.inverse_transform(scores), theirs.inverse_transform(scores), 1e-6)


def test_truncated_svd_with_few_samples():
    X = data(4, 20)
    same_fit(TruncatedSVD(9).fit(X), decomposition.TruncatedSVD(9).fit(X))


@both
@layouts
@pytest.mark.parametrize("dtype", [np.float32, np.float64, np.int32, bool])
def test_dtypes(cls, dtype, layout):
    X = layout(counts().astype(dtype))
    model = cls(3)
    scores = model.fit_transform(X)
    arrays = [scores, model.transform(X), model.inverse_transform(scores)]
    arrays += [value for value in vars(model).values() if isinstance(value, np.ndarray)]
    if cls is PCA:
        arrays += [model.get_covariance(), model.get_precision(), model.score_samples(X)]
    assert {type(a) for a in arrays} == {np.ndarray}
    assert {a.dtype.type for a in arrays} == {np.float32 if dtype is np.float32 else np.float64}


def test_copy_false_leaves_the_input():
    X = data(30, 8)
    PCA(2, copy=False, whiten=True).fit_transform(X)
    assert_array_equal(X, data(30, 8))


@pytest.mark.parametrize(
    "run",
    [
        lambda X, state: PCA(3, tol=0.1, random_state=state).fit_transform(X),
        lambda X, state: TruncatedSVD(3, tol=0.1, random_state=state).fit_transform(X),
        lambda X, state: randomized_svd(X, 3, n_iter=0, random_state=state)[0],
    ],
)
def test_random_state(run):
    X = data(200, 100, decay=0.99)
    state = np.random.RandomState(7)
    expected = run(X, 7)
    assert_array_equal(run(X, state), expected)
    assert state.rand() != np.random.RandomState(7).rand()
    np.random.seed(7)
    assert_array_equal(run(X, None), expected)


@both
def test_misuse(cls):
    X = data(10, 5)
    with pytest.raises(ValueError, match="n_components=6"):
        cls(6).fit(X)
    with pytest.raises(ValueError, match="2 components"):
        cls(2).fit(X).inverse_transform(X)
    for method in (cls().transform, cls().inverse_transform, PCA().score):
        with pytest.raises(NotFittedError):
            method(X)


@pytest.mark.filterwarnings("error")
@both
@layouts
@pytest.mark.parametrize("value, word", [(np.nan, "NaN"), (np.inf, "infinity")])
def test_not_finite(cls, value, word, layout):
    X = counts()
    fitted = cls(2).fit(X)
    X[3, 4] = value
    for call in (cls(2).fit, cls(0.5).fit, fitted.transform, lambda M: randomized_svd(M, 2)):
        with pytest.raises(ValueError, match=word):
            call(layout(X))


@both
def test_data_frames(cls):
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame(data(20, 4), columns=list("abcd"), index=range(5, 25))
    ours = cls(2).set_output(transform="pandas")
    theirs = getattr(decomposition, cls.__name__)(2).set_output(transform="pandas")
    pd.testing.assert_frame_equal(ours.fit_transform(frame), theirs.fit_transform(frame))
    pd.testing.assert_frame_equal(ours.transform(frame), theirs.transform(frame))
    assert_array_equal(ours.feature_names_in_, theirs.feature_names_in_)
    with pytest.raises(ValueError, match="feature names"):
        ours.transform(frame[list("dcba")])


@both
def test_grid_search(cls):
    X, y = datasets.load_iris(return_X_y=True)
    grid = {f"{cls.__name__.lower()}__n_components": [1, 2, 3]}
    ours, theirs = (
        GridSearchCV(make_pipeline(step(), LogisticRegression(max_iter=500)), grid, cv=3).fit(X, y)
        for step in (cls, getattr(decomposition, cls.__name__))
    )
    assert_allclose(ours.cv_results_["mean_test_score"], theirs.cv_results_["mean_test_score"])


@both
def test_state_is_plain(cls):
    X = data(2000, 8)
    model = cls(2).fit(X)
    plain = (np.ndarray, np.generic, int, float, str, type(None))
    assert all(isinstance(value, plain) for value in vars(model).values())
    saved = pickle.dumps(model)
    assert len(saved) < 4000
    assert_array_equal(pickle.loads(saved).transform(X), model.transform(X))


@layouts
@pytest.mark.parametrize("shape, k", [((80, 30), 5), ((30, 80), 5), ((12, 6), 9)])
@pytest.mark.parametrize("options", [{}, {"transpose": True}, {"n_iter": 30, "n_oversamples": 0}])
def test_randomized_svd_matches(shape, k, options, layout):
    X = layout(data(*shape, decay=0.6))
    ours = randomized_svd(X, k, random_state=0, **options)
    assert type(ours) is tuple
    for a, b in zip(ours, extmath.randomized_svd(X, k, random_state=0, **options), strict=True):
        close(a, b, 1e-6)


def test_randomized_svd_power_steps():
    X = data(300, 200, decay=0.99, offset=0)
    exact = np.linalg.svd(X, compute_uv=False)[:5]
    errors = [
        np.abs(randomized_svd(X, 5, n_iter=q, flip_sign=False, random_state=0)[1] - exact).max()
        for q in (0, 4, "auto")
    ]
    assert errors[0] > errors[1] > errors[2]
    assert errors[2] < 1e-10


def test_missing_scikit_learn_names_the_extra():
    code = "import sys; sys.modules['sklearn'] = None; import rnla.sklearn"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert re.search(r"ImportError: .*\[sklearn\]", run.stderr, re.DOTALL)


@pytest.mark.parametrize("name", rnla.sklearn.__all__)
def test_docstring_examples(name):
    assert_examples_run(getattr(rnla.sklearn, name))
