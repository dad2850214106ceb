"""Data as users have it: small types, weights and gaps."""

import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import rnla
import rnla.sklearn

from . import errors, matrices
from .large import CountingStore
from .matrices import Matrix
from .memory import extra_memory, megabytes
from .report import Row
from .runner import Bench, Match, require

RANK, GAPS, MARK = 50, 0.02, -127
AS_GENOTYPES = {"center": True, "scale": True, "missing": "mean", "missing_values": MARK, "rng": 0}
MATRICES: dict[str, Callable[[], Matrix]] = {
    "8000x4000": lambda: matrices.with_spectrum(8000, 4000).A,
    "term-document": matrices.term_document,
    "PCA(64) 100000x768": lambda: matrices.table(100000, 768, 0.3, "float32"),
}


@cache
def _genotypes(people: int = 2000, variants: int = 100_000, groups: int = 11) -> np.ndarray:
    rng = np.random.default_rng(0)
    common = rng.uniform(0.05, 0.5, variants)
    frequencies = rng.beta(49 * common, 49 * (1 - common), (groups, variants))
    A = np.empty((people, variants), np.int8)
    for row, group in zip(A, rng.integers(groups, size=people), strict=True):
        row[:] = np.where(rng.random(variants) < GAPS, MARK, rng.binomial(2, frequencies[group]))
    return A


def _by_sklearn(A: np.ndarray) -> Any:
    from sklearn import decomposition, impute, pipeline, preprocessing

    steps = pipeline.make_pipeline(
        impute.SimpleImputer(missing_values=MARK),
        preprocessing.StandardScaler(copy=False),
        decomposition.PCA(10, copy=False, random_state=0),
    )
    steps.fit_transform(A)
    return steps[-1].singular_values_


@cache
def _values_of_genotypes() -> np.ndarray:
    gram = 0
    for band in np.array_split(_genotypes(), 20, axis=1):
        band = np.where(band == MARK, np.nan, band)
        band = np.nan_to_num(band - np.nanmean(band, axis=0))
        band /= np.maximum(band.std(axis=0), 1e-9)
        gram += band @ band.T
    return np.sqrt(np.linalg.eigvalsh(gram)[:-11:-1])


def _with_memory(row: Row, memory: int, limit: float) -> Row:
    row.memory = f"{megabytes(memory)} more"
    row.target, row.met = f"{row.target}, {megabytes(limit)}", row.met and memory < limit
    return row


def genotypes(bench: Bench, mapped: bool) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        A = _genotypes()
        if mapped:
            np.save(Path(folder, "genotypes.npy"), A)
            A = np.load(Path(folder, "genotypes.npy"), mmap_mode="r")
        match = Match(
            lambda: rnla.svd_truncated(A, 10, **AS_GENOTYPES).S,
            lambda: {"scikit-learn": partial(_by_sklearn, A)},
            partial(errors.relative, reference=_values_of_genotypes()),
            15,
        )
        memory, _ = extra_memory("svd_truncated", A, k=10, **AS_GENOTYPES)
        return _with_memory(bench.play(match), memory, 200e6)


def half_precision(bench: Bench, name: str) -> Row:
    require("ml_dtypes")
    import ml_dtypes

    A = matrices.table(50000, 768, 0.3, getattr(ml_dtypes, name, name))
    single = A.astype(np.float32)
    match = Match(
        lambda: rnla.svd_truncated(A, 16, rng=0),
        lambda: {"rnla in float32": lambda: rnla.svd_truncated(single, 16, rng=0)},
        errors.of_values(matrices.by_gram(single.astype(float))),
        1,
    )
    memory, _ = extra_memory("svd_truncated", A, k=16, rng=0)
    return _with_memory(bench.play(match), memory, A.nbytes / 2)


def _changed(A: Matrix, change: str) -> tuple[Matrix, dict[str, Any], Matrix]:
    """The input, the options, and the matrix that they stand for, but for its centring."""
    rng, sparse = np.random.default_rng(0), scipy.sparse.issparse(A)
    if change != "gaps":
        m = A.shape[0]
        weights = {
            "weights": rng.uniform(0.5, 2, m),
            "counts": rng.poisson(2, m),
            "light weights": rng.exponential(1, m),
        }[change]
        return A, {"row_weights": weights}, A
    given, filled = A.copy(), A.copy()
    values = given.data if sparse else given.reshape(-1)
    gaps = np.flatnonzero(rng.random(values.size, np.float32) < GAPS)
    columns = A.indices[gaps] if sparse else gaps % A.shape[1]
    values[gaps] = 0
    means = given.sum(axis=0, dtype=float) / (A.shape[0] - np.bincount(columns, None, A.shape[1]))
    values[gaps], (filled.data if sparse else filled.reshape(-1))[gaps] = np.nan, means[columns]
    return given, {"missing": "mean"}, filled


def _values(A: Matrix, is_pca: bool, row_weights: Any = None, **options: Any) -> np.ndarray:
    if not is_pca:
        return rnla.svd_truncated(A, RANK, row_weights=row_weights, rng=0, **options).S
    model = rnla.sklearn.PCA(64, random_state=0, **options)
    model.fit_transform(A, sample_weight=row_weights)
    return model.singular_values_


def _reference(A: Matrix, is_pca: bool, weights: Any) -> np.ndarray:
    formed = A - np.average(A.astype(float), 0, weights) if is_pca else A
    if weights is not None:
        formed = scipy.sparse.diags_array(np.sqrt(weights)) @ formed
    return matrices.by_gram(formed).values if is_pca else matrices.leading_values(formed, RANK)


def cost_of(name: str, change: str) -> Match:
    (given, options, filled), is_pca = _changed(MATRICES[name](), change), "PCA" in name
    own, plain = (_reference(filled, is_pca, w) for w in (options.get("row_weights"), None))
    return Match(
        lambda: (_values(given, is_pca, **options), own),
        lambda: {"rnla, plain": lambda: (_values(filled, is_pca), plain)},
        lambda pair: errors.relative(*pair),
        round(1 / 1.2, 2),
    )


def passes(change: str) -> Row:
    given, options, filled = _changed(matrices.with_spectrum(20000, 1000).A, change)
    counts = []
    for A, own in ((given, options), (filled, {})):
        store = CountingStore(A)
        rnla.svd_truncated(store, 20, center=True, rng=0, **own)
        counts.append(store.entries_read / A.size)
    more = int(change == "gaps")
    result = f"{counts[0]:g} passes, against {counts[1]:g}"
    return Row(result=result, target=f"{more} more", met=counts[0] <= counts[1] + more)


def scaled_counts() -> Match:
    X, values = matrices.log_counts(), matrices.values_of_counts(scaled=True)

    def fit(scale: bool) -> Any:
        model = rnla.sklearn.PCA(RANK, scale=scale, random_state=0)
        model.fit_transform(X)
        return model

    plain = matrices.values_of_counts(scaled=False)
    return Match(
        partial(fit, True),
        lambda: {"rnla, unscaled": partial(fit, False)},
        lambda model: errors.relative(model.singular_values_, values if model.scale else plain),
        round(1 / 1.15, 2),
        patience=8,
    )


def run(bench: Bench) -> None:
    bench.report.section(
        "Small types",
        f"The genotypes are generated: int8 2000×100000, from 11 populations, with {GAPS:.0%} "
        "missing. Their top 10 are found, filled, centred and scaled, against scikit-learn's "
        "`SimpleImputer`, `StandardScaler` and `PCA`. The 16-bit tables are 50000×768, with "
        "k = 16, against the same entries in float32. Memory is the growth of the peak resident "
        f"size in a fresh process, with the result. {errors.VALUES}",
    )
    for mapped in (False, True):
        label = f"genotypes {'mapped' if mapped else 'in memory'}"
        bench.measure(label, genotypes, bench, mapped, slow=True)
    for name in ("bfloat16", "float16"):
        bench.measure(f"{name} table", half_precision, bench, name)
    bench.report.section(
        "Weights and gaps",
        f"The top {RANK}, or `PCA.fit_transform`, of matrices from the tables above, against our "
        "plain call. The row weights are from 0.5 to 2. The counts are whole weights, with a mean "
        "of 2 and many zeros, and the light weights are exponentially distributed. "
        f"The gaps are {GAPS:.0%} of the stored entries, and the plain call "
        f"gets them filled beforehand. The store is 20000×1000. {errors.VALUES}",
    )
    for change in ("weights", "counts", "light weights", "gaps"):
        for name in MATRICES:
            bench.compare(f"{change} {name}", cost_of, name, change, slow=name != "8000x4000")
        bench.measure(f"{change} store", passes, change)
    bench.compare("PCA(50, scale=True) log counts", scaled_counts, slow=True)
