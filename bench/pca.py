"""rnla.sklearn.PCA against the estimator that it replaces, and against stronger ones."""

import warnings
from functools import cache
from importlib.util import find_spec
from typing import Any

import numpy as np
import scipy.sparse
import sklearn.datasets
import sklearn.decomposition
from scipy.sparse.linalg import aslinearoperator

import rnla.sklearn

from . import THREADS, errors, matrices
from .matrices import Matrix, Problem
from .runner import Bench, Match
from .timing import Call

PEER = "scikit-learn"


def _fit_transform(estimator: type, X: Matrix, k: float | None, **options: Any) -> Call:
    def call() -> np.ndarray:
        model = estimator(k, random_state=0, **options)
        model.fit_transform(X)
        return model.singular_values_

    return call


def _stronger_peers(X: Matrix, k: float | None) -> dict[str, Call]:
    if scipy.sparse.issparse(X):
        return _single_cell_peers(X, k) if X.shape[1] <= 5000 else {}
    if not find_spec("sklearnex"):
        return {}
    from sklearnex.decomposition import PCA

    warnings.filterwarnings("ignore", "Function stable_cumsum", FutureWarning)
    return {"scikit-learn-intelex": _fit_transform(PCA, X, k)}


def _single_cell_peers(X: Matrix, k: float | None) -> dict[str, Call]:
    def made_dense() -> np.ndarray:
        estimator = sklearn.decomposition.PCA
        return _fit_transform(estimator, X.toarray(), k, svd_solver="covariance_eigh")()

    calls = {"scikit-learn on a dense copy": made_dense}
    if find_spec("scranpy"):
        import scranpy

        def by_scranpy() -> np.ndarray:
            found = scranpy.run_pca(X.T, number=k, num_threads=THREADS)
            return np.sqrt(found["variance_explained"] * (X.shape[0] - 1))

        calls["scranpy"] = by_scranpy
    return calls


def _match(
    X: Matrix, k: float | None, reference: np.ndarray, target: float | None, **options: Any
) -> Match:
    noise = 50 * float(np.finfo(np.result_type(X.dtype, 1.0)).eps) * reference[0]
    return Match(
        _fit_transform(rnla.sklearn.PCA, X, k),
        lambda: {PEER: _fit_transform(sklearn.decomposition.PCA, X, k)} | _stronger_peers(X, k),
        lambda values: errors.relative(values, reference[reference > noise], noise),
        target,
        against=PEER,
        **options,
    )


def _values(X: np.ndarray) -> np.ndarray:
    return matrices.by_gram(X - X.mean(axis=0)).values


def term_document(k: int) -> Match:
    X = matrices.term_document()
    means = aslinearoperator(np.ones((X.shape[0], 1))) @ aslinearoperator(X.mean(axis=0)[None])
    return _match(X, k, matrices.leading_values(aslinearoperator(X) - means, k), 5)


def log_counts(k: int) -> Match:
    return _match(matrices.log_counts(), k, matrices.values_of_counts(scaled=False), 6, aim=10)


@cache
def _table_values(m: int, n: int) -> np.ndarray:
    return _values(matrices.table(m, n, 0, float))


def table(k: int, means: float, dtype: str) -> Match:
    X = matrices.table(100000, 768, means, dtype)
    return _match(X, k, _table_values(100000, 768), 1.3)


def incremental(dtype: str) -> Match:
    X = matrices.table(100000, 768, 0.3, dtype)

    def fit(estimator: type) -> Call:
        return lambda: estimator(64, batch_size=5000).fit(X).singular_values_

    return Match(
        fit(rnla.sklearn.IncrementalPCA),
        lambda: {PEER: fit(sklearn.decomposition.IncrementalPCA)},
        lambda values: errors.relative(values, _table_values(100000, 768)),
        8,
    )


@cache
def _images(name: str) -> Problem:
    X = matrices.patches() if name == "patches" else sklearn.datasets.load_digits().data
    # Their small values would not survive a Gram matrix.
    return Problem(X, np.linalg.svd(X - X.mean(axis=0), compute_uv=False))


def images(name: str, k: float | None, target: float | None, dtype: str) -> Match:
    problem = _images(name)
    return _match(problem.A.astype(dtype, copy=False), k, problem.values, target)


def mixed_units(m: int, n: int) -> Match:
    X = matrices.gaussian(m, n) * 10 ** np.random.default_rng(1).uniform(-3, 3, n)
    return _match(X, None, np.linalg.svd(X - X.mean(axis=0), compute_uv=False), 1)


def run(bench: Bench) -> None:
    bench.report.section(
        "PCA",
        "`PCA(k).fit_transform` at every estimator's defaults. The 100000×768 tables stand for "
        "embeddings: they have values `i**-0.5`, and means of so many times the entries' spread. "
        "The log counts are generated: 100000×2000, 10% full, with 25 groups of rows over Poisson "
        "noise. On their dense copy, whose making is timed, scikit-learn is told to use "
        "`covariance_eigh`. The patches are the 64478 of 16×16 pixels, at stride 2, in "
        "scikit-learn's photograph china.jpg (danielbuechele, CC BY 2.0), and the digits are its "
        "1797×64 from the UCI repository. "
        "The mixed units are normal columns, scaled over six decades. "
        "`IncrementalPCA` fits the table with means of 0.3, in "
        f"batches of 5000 rows. {errors.VALUES} For `PCA`, 0 means within 50·eps·s1. "
        "True values under that, such as the digits' three zeros, have no relative error.",
    )
    for k, means, dtype in (
        (64, 0.3, "float32"),
        (64, 10, "float32"),
        (256, 0.3, "float32"),
        (64, 0.3, "float64"),
        (256, 10, "float64"),
    ):
        label = f"PCA({k}) 100000x768 means {means} {dtype}"
        bench.compare(label, table, k, means, dtype, slow=k != 64)
    bench.compare("PCA(50) log counts", log_counts, 50, slow=True)
    bench.compare("PCA(50) term-document", term_document, 50)
    for name, k, target, dtype in (
        ("patches", 50, 2.5, "uint8"),
        ("patches", 150, 1.1, "float32"),
        ("patches", 0.95, 1.3, "float64"),
        ("patches", None, 0.7, "float64"),
        ("patches", None, None, "float32"),
        ("digits", None, 1, "float64"),
    ):
        label = f"PCA({k or ''}) {name} {dtype}"
        bench.compare(label, images, name, k, target, dtype, slow=k is None)
    bench.compare("PCA() 1000x3000 in mixed units", mixed_units, 1000, 3000, slow=True)
    bench.compare("IncrementalPCA(64) float32", incremental, "float32", slow=True)
