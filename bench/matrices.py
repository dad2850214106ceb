"""Test matrices, each with the singular values that an answer is checked against."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, lru_cache
from pathlib import Path

import numpy as np
import scipy.fft
import scipy.io
import scipy.sparse
from numpy.typing import DTypeLike
from scipy.sparse.linalg import LinearOperator, svds

Matrix = np.ndarray | scipy.sparse.csr_array

# Singular values as a function of their position, 1, 2, ...
SPECTRA: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "1/i": lambda i: 1 / i,
    "i**-0.5": lambda i: i**-0.5,
    "i**-0.25": lambda i: i**-0.25,
    "steep": lambda i: np.maximum(0.5 ** (i - 1), 1e-20),
    "flat": lambda i: 1 - 0.5 * (i - 1) / len(i),
    "rank 100": lambda i: (i <= 100) / i,
    "geometric": lambda i: np.finfo(float).eps ** (0.5 * (i - 1) / (len(i) - 1)),
}


@dataclass(frozen=True)
class Problem:
    """A matrix and its leading singular values."""

    A: Matrix
    values: np.ndarray

    def optimal_rank(self, tol: float) -> int:
        """The least rank with a relative Frobenius error within tol; needs every value."""
        tails = np.sqrt(np.cumsum(self.values[::-1] ** 2))
        return int(np.count_nonzero(tails > tol * tails[-1]))


def gaussian(m: int, n: int, dtype: DTypeLike = np.float64, seed: int = 0) -> np.ndarray:
    dtype = np.dtype(dtype)
    parts = 2 if dtype.kind == "c" else 1
    rng = np.random.default_rng(seed)
    return rng.standard_normal((m, parts * n), dtype=np.finfo(dtype).dtype).view(dtype)


def _mix_rows(A: np.ndarray, length: int, rng: np.random.Generator) -> np.ndarray:
    """Map each row to the given length by a random isometry, at the cost of two DCTs."""
    for _ in range(2):
        phases = gaussian(1, A.shape[1], A.dtype, seed=rng.integers(2**32))
        A = A.take(rng.permutation(A.shape[1]), axis=1)
        A *= phases / abs(phases)
        A = scipy.fft.dct(A, n=length, norm="ortho", overwrite_x=True, workers=-1)
    return A


def with_values(m: int, n: int, values: np.ndarray, is_complex: bool) -> np.ndarray:
    rng = np.random.default_rng(0)
    A = np.diag(values.astype(complex if is_complex else float))
    return _mix_rows(_mix_rows(A, m, rng).T, n, rng)


@lru_cache(maxsize=3)
def _with_spectrum(m: int, n: int, spectrum: str, is_complex: bool) -> Problem:
    values = SPECTRA[spectrum](np.arange(1.0, min(m, n) + 1))
    return Problem(with_values(m, n, values, is_complex), values)


def with_spectrum(m: int, n: int, spectrum: str = "1/i", dtype: DTypeLike = np.float64) -> Problem:
    """A dense C-ordered matrix whose singular values are known by construction."""
    exact = _with_spectrum(m, n, spectrum, np.dtype(dtype).kind == "c")
    return Problem(np.ascontiguousarray(exact.A, dtype), exact.values)


def by_gram(A: np.ndarray) -> Problem:
    """Reference values from a tall Gram matrix: cheap, and accurate for those near the largest."""
    return Problem(A, np.sqrt(np.maximum(np.linalg.eigvalsh(A.T @ A)[::-1], 0)))


def leading_values(A: Matrix | LinearOperator, k: int) -> np.ndarray:
    """Reference values by ARPACK: residuals of 1e-10 put them at rounding level."""
    return np.sort(svds(A, k, tol=1e-5, return_singular_vectors=False, random_state=1))[::-1]


def graded(n: int, decades: int) -> np.ndarray:
    """A well-conditioned matrix with its columns scaled, in random order, over many decades."""
    scales = np.random.default_rng(0).permutation(np.logspace(0, -decades, n))
    return with_spectrum(n, n, "flat").A * scales


@cache
def term_document() -> scipy.sparse.csr_array:
    """Word counts, 100000×20000 with 4.5M entries.

    Half of the words follow a common Zipf law, and half that of the document's topic.
    """
    documents, terms, topics, draws = 100_000, 20_000, 60, 51
    rng = np.random.default_rng(0)
    zipf = 1 / np.arange(1, terms + 1)
    ranks = rng.choice(terms, (documents, draws), p=zipf / zipf.sum())
    # Row 0 is the common ranking of the terms; each topic has its own.
    rankings = np.array([rng.permutation(terms) for _ in range(topics + 1)], dtype=np.int32)
    topic = rng.integers(1, topics + 1, (documents, 1))
    words = rankings[topic * (np.arange(draws) % 2), ranks].ravel()
    starts = np.arange(0, words.size + 1, draws, dtype=np.int32)
    A = scipy.sparse.csr_array((np.ones(words.size), words, starts), shape=(documents, terms))
    A.sum_duplicates()
    return A


def table(m: int, n: int, means: float, dtype: DTypeLike) -> np.ndarray:
    """Values `i**-0.5`, and column means of about `means` times the entries' spread."""
    X = with_spectrum(m, n, "i**-0.5").A
    return (X + means * X.std() * gaussian(1, n, seed=3)).astype(dtype, copy=False)


@cache
def patches(side: int = 16, stride: int = 2) -> np.ndarray:
    """A row for each square patch of a colour photograph that scikit-learn ships."""
    from sklearn.datasets import load_sample_image

    image = load_sample_image("china.jpg").astype(float)
    windows = np.lib.stride_tricks.sliding_window_view(image, (side, side), axis=(0, 1))
    return windows[::stride, ::stride].reshape(-1, 3 * side * side)


@cache
def log_counts(m: int = 100_000, n: int = 2000, groups: int = 25) -> scipy.sparse.csr_array:
    """log(1 + Poisson counts), 10% full. Each group of rows has rates of its own."""
    rng = np.random.default_rng(0)
    rates = np.exp(0.5 * rng.standard_normal(n) + 0.5 * rng.standard_normal((groups, n)))
    rates *= 0.11 / rates.mean()
    bands = np.array_split(rng.integers(groups, size=m), 50)
    X = scipy.sparse.vstack([scipy.sparse.csr_array(rng.poisson(rates[band])) for band in bands])
    return X.astype(float).log1p()


@cache
def _covariance_of_counts() -> np.ndarray:
    X = log_counts()
    mean, bands = X.mean(axis=0), range(0, X.shape[0], 10000)
    return sum(band.T @ band for band in (X[top : top + 10000].toarray() - mean for top in bands))


def values_of_counts(scaled: bool) -> np.ndarray:
    """Of the log counts, once centred and perhaps scaled."""
    gram = _covariance_of_counts()
    deviations = np.sqrt(gram.diagonal() / log_counts().shape[0]) if scaled else np.ones(len(gram))
    return np.sqrt(np.linalg.eigvalsh(gram / np.outer(deviations, deviations))[::-1])


def repeated_counts(times: int, dtype: DTypeLike) -> tuple[scipy.sparse.csr_array, np.ndarray]:
    """The log counts so many times over, and their values once centred and scaled."""
    X = scipy.sparse.vstack([log_counts().astype(dtype)] * times, format="csr")
    return X, values_of_counts(scaled=True) * times**0.5


@lru_cache(maxsize=1)
def communities(nodes: int, degree: int = 10, groups: int = 40) -> scipy.sparse.csr_array:
    """A normalised adjacency matrix. Nine edges in ten stay within a community."""
    rng = np.random.default_rng(0)
    edges = nodes * degree // 2
    first, second = rng.integers(nodes, size=(2, edges))
    inside = rng.random(edges) < 0.9
    second[inside] = (second // groups * groups + first % groups)[inside] % nodes
    A = scipy.sparse.coo_array((np.ones(edges), (first, second)), shape=(nodes, nodes))
    A = (A + A.T).tocsr()
    weights = scipy.sparse.diags_array(1 / np.sqrt(np.maximum(A.sum(axis=1), 1)))
    return (weights @ A @ weights).tocsr()


def public(name: str) -> scipy.sparse.csr_array | None:
    """A matrix from the folder named by RNLA_MATRICES, or None where that is not set."""
    folder = os.environ.get("RNLA_MATRICES")
    if not folder:
        return None
    return 1.0 * scipy.sparse.csr_array(scipy.io.mmread(Path(folder, f"{name}.mtx.gz")))


def public_names() -> list[str]:
    folder = os.environ.get("RNLA_MATRICES")
    return sorted(p.name.split(".")[0] for p in Path(folder).glob("*.mtx.gz")) if folder else []
