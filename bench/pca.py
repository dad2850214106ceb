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


def _fit_transform(estimator: type, X: Matrix, k: float | None) -> Call:
    def call() -> np.ndarray:
        model = estimator(k, random_state=0)
        model.fit_transform(X)
        return model.singular_values_

    return call


def _stronger_peers(X: Matrix, k: float | None) -> dict[str, Call]:
    if not scipy.sparse.issparse(X):
        if not find_spec("sklearnex"):
            return {}
        from sklearnex.decomposition import PCA

        warnings.filterwarnings("ignore", "Function stable_cumsum", FutureWarning)
        return {"scikit-learn-intelex": _fit_transform(PCA, X, k)}
    if not find_spec("scranpy"):
        return {}
    import scranpy

    def call() -> np.ndarray:
        found = scranpy.run_pca(X.T, number=k, num_threads=THREADS)
        return np.sqrt(found["variance_explained"] * (X.shape[0] - 1))

    return {"scranpy": call}


def _match(
    X: Matrix, k: float | None, reference: np.ndarray, target: float | None, **options: Any
) -> Match:
    noise = 50 * float(np.finfo(X.dtype).eps) * reference[0]
    return Match(
        _fit_transform(rnla.sklearn.PCA, X, k),
        lambda: {PEER: _fit_transform(sklearn.decomposition.PCA, X, k)} | _stronger_peers(X, k),
        lambda values: errors.relative(values, np.maximum(reference, noise), noise),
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


def low_rank(k: int) -> Match:
    X = matrices.gaussian(100000, 40, seed=1) @ matrices.gaussian(40, 500, seed=2)
    X += matrices.gaussian(*X.shape)
    return _match(X, k, _values(X), 1)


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


def images(name: str, k: float | None, target: float | None, dtype: str = "float64") -> Match:
    problem = _images(name)
    return _match(problem.A.astype(dtype, copy=False), k, problem.values, target)


def run(bench: Bench) -> None:
    bench.report.section(
        "PCA",
        "`PCA(k).fit_transform` at every estimator's defaults. The speed-up is over scikit-learn; "
        "scranpy and scikit-learn-intelex run where installed. The 100000×500 table is of rank 40 "
        "plus unit noise. The 100000×768 ones have values `i**-0.5`, and means of so many times "
        "the entries' spread. The patches are the 64478 of 16×16 pixels, at stride 2, in "
        "scikit-learn's photograph china.jpg (danielbuechele, CC BY 2.0), and the digits are its "
        "1797×64 from the UCI repository. The log counts are generated: 100000×2000, 10% full, "
        f"with 25 groups of rows over Poisson noise. {errors.VALUES} An absolute error of "
        "50·eps·s1 is forgiven.",
    )
    bench.compare("PCA(50) term-document", term_document, 50)
    bench.compare("PCA(50) log counts", log_counts, 50, slow=True)
    bench.compare("PCA(20) dense 100000x500", low_rank, 20)
    for dtype in ("float64", "float32"):
        for means in (0.3, 10):
            for k in (16, 64, 256):
                label = f"PCA({k}) 100000x768 means {means} {dtype}"
                bench.compare(label, table, k, means, dtype, slow=k != 64)
    for name, k, target in (
        ("patches", 50, 1.3),
        ("patches", 0.95, 1.3),
        ("patches", None, 0.7),
        ("digits", 0.95, 1),
        ("digits", None, 1),
    ):
        bench.compare(f"PCA({k or ''}) {name}", images, name, k, target, slow=k is None)
    for k in (50, None):
        label = f"PCA({k or ''}) patches float32"
        bench.compare(label, images, "patches", k, None, "float32", slow=True)

    bench.report.section(
        "IncrementalPCA",
        "`IncrementalPCA(64, batch_size=5000).fit` of the 100000×768 table with means of 0.3. "
        f"{errors.VALUES}",
    )
    for dtype in ("float64", "float32"):
        bench.compare(f"IncrementalPCA(64) {dtype}", incremental, dtype, slow=True)
