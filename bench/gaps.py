"""Matrices with gaps: ratings, and a table."""

import shutil
import subprocess
import tempfile
import time
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

import rnla

from .memory import extra_memory, megabytes
from .report import Row
from .runner import Bench, Match, require
from .timing import Timing

RANK, SHRINK = 20, 10.0
TARGET = 10
LONGEST = 120  # seconds, after which a peer is stopped


@cache
def ratings(times: int = 1) -> Any:
    """Whole stars less their mean. The counts of users and of items are lognormal."""
    rng = np.random.default_rng(0)
    m, n, count = 6000 * times, 3700, 1_000_000 * times
    users, items = rng.lognormal(0, 1, m), rng.lognormal(0, 1.2, n)
    drawn = rng.choice(m, 2 * count, p=users / users.sum()) * n
    drawn += rng.choice(n, 2 * count, p=items / items.sum())
    i, j = np.divmod(rng.permutation(np.unique(drawn))[:count], n)
    stars = 3.5 + 0.4 * rng.standard_normal(n)[j] + 0.7 * rng.standard_normal(count)
    for taste in range(1, RANK + 1):
        stars += 0.6 / taste**0.7 * rng.standard_normal(m)[i] * rng.standard_normal(n)[j]
    stars = stars.round().clip(1, 5)
    return scipy.sparse.csr_array((stars - stars.mean(), (i, j)), (m, n))


def _residuals(A: Any, left: np.ndarray, right: np.ndarray) -> Any:
    rest = A.copy()
    for i, (first, end) in enumerate(zip(A.indptr[:-1], A.indptr[1:], strict=True)):
        rest.data[first:end] -= right[A.indices[first:end]] @ left[i]
    return rest


def _objective(A: Any, factors: Any) -> float:
    U, S, Vh = factors
    rest = _residuals(A, U * S, np.ascontiguousarray(Vh.T)).data
    return float(rest @ rest / 2 + SHRINK * S.sum())


def _loop_on_svds(A: Any, goal: float) -> tuple[float, float]:
    """Soft-impute, on the sum of a sparse and a low-rank operator."""
    as_operator = scipy.sparse.linalg.aslinearoperator
    start, filled = time.perf_counter(), A
    while True:
        U, S, Vh = scipy.sparse.linalg.svds(filled, RANK, tol=1e-3**0.5, random_state=0)
        S = np.maximum(S - SHRINK, 0)
        rest = _residuals(A, U * S, np.ascontiguousarray(Vh.T))
        objective = rest.data @ rest.data / 2 + SHRINK * S.sum()
        if objective <= goal or time.perf_counter() - start > LONGEST:
            return time.perf_counter() - start, objective
        filled = as_operator(rest) + as_operator(U * S) @ as_operator(Vh)


def _has_soft_impute() -> bool:
    command = ["Rscript", "-e", "library(softImpute)"]
    return (
        bool(shutil.which("Rscript"))
        and not subprocess.run(command, capture_output=True).returncode
    )


def _in_r(A: Any, goal: float) -> tuple[float, float]:
    entries, script = A.tocoo(), Path(__file__).with_name("soft_impute.R")
    with tempfile.TemporaryDirectory() as folder:
        for name, own in (
            ("rows", entries.row),
            ("columns", entries.col),
            ("values", entries.data),
        ):
            own.astype(float).tofile(Path(folder, name))
        command = ["Rscript", script, folder, *A.shape, RANK, SHRINK, goal, LONGEST]
        seconds, objective = subprocess.check_output(list(map(str, command))).split()
    return float(seconds), float(objective)


def _fit(A: Any, shrink: float | None = SHRINK, **options: Any) -> Any:
    return rnla.svd_incomplete(A, RANK, shrink=shrink, rng=0, **options)


def to_the_same_objective(bench: Bench) -> Row:
    A = ratings()
    least, goal = _objective(A, _fit(A, tol=1e-8)), _objective(A, _fit(A))
    match = Match(partial(_fit, A), dict, lambda fit: _objective(A, fit) / least - 1, TARGET)
    ours, peers = bench.time(match.ours, match.error), []
    loops = {"soft-impute on svds": _loop_on_svds}
    loops |= {"R's softImpute": _in_r} if _has_soft_impute() else {}
    for name, loop in {} if bench.ours_only else loops.items():
        seconds, objective = loop(A, goal)
        peers.append(
            Timing(name + ", stopped" * bool(objective > goal), seconds, objective / least - 1)
        )
    return match.judge(ours, peers)


def _ratio_row(ours: Timing, base: Timing, most: float, *more: tuple[float, str]) -> Row:
    ratios = [(ours.seconds / base.seconds, "the time"), *more]
    return Row(
        ours=ours,
        peers=[base],
        result=", ".join(f"{ratio:.1f} times {what}" for ratio, what in ratios),
        target=f"at most {most:g} times",
        met=all(ratio <= most for ratio, _ in ratios),
    )


def _error(fit: Any) -> float:
    return float(fit.error)


def ten_times_as_many(bench: Bench) -> Row:
    # The values grow as the root of the rows, and so does the shrink that keeps the fit the same.
    shrinks = {10: SHRINK * 10**0.5, 1: SHRINK}
    more, fewer = (partial(_fit, ratings(times), shrink) for times, shrink in shrinks.items())
    timings = bench.race({"rnla": more, "rnla, on a tenth": fewer}, _error, patience=30)
    large, small = (
        extra_memory("svd_incomplete", ratings(times), k=RANK, shrink=shrink, rng=0)[0]
        for times, shrink in shrinks.items()
    )
    return _ratio_row(*timings, 12, (large / small, f"the memory ({megabytes(large)})"))


def choosing_shrink(bench: Bench) -> Row:
    A = ratings()
    calls = {
        "rnla": partial(_fit, A, None),
        "rnla, given it": partial(_fit, A, _fit(A, None).shrink),
    }
    return _ratio_row(*bench.race(calls, _error, patience=10), 6)


def table_with_gaps() -> Match:
    require("statsmodels")
    from statsmodels.multivariate import pca

    from rnla.sklearn import PCA

    rng = np.random.default_rng(0)
    m, n, k = 20000, 300, 10
    X = rng.standard_normal((m, k)) * np.linspace(2, 0.5, k) @ rng.standard_normal((k, n))
    X += 0.5 * rng.standard_normal((m, n)) + 5 * rng.standard_normal(n)
    gaps = rng.random((m, n)) < 0.2
    A = np.where(gaps, np.nan, X)

    def ours() -> np.ndarray:
        model = PCA(k, missing="fit", random_state=0)
        return model.inverse_transform(model.fit_transform(A))

    def peer(method: str) -> np.ndarray:
        return pca.PCA(A, k, standardize=False, method=method, missing="fill-em").projection

    return Match(
        ours,
        lambda: {"statsmodels": partial(peer, "svd"), 'with method="eig"': partial(peer, "eig")},
        lambda imputed: np.sqrt(np.mean((imputed - X)[gaps] ** 2)),
        TARGET,
        error_share=1,
        against="statsmodels",
    )


def run(bench: Bench) -> None:
    bench.report.section(
        "Ratings",
        f"`svd_incomplete` with k = {RANK} and `shrink={SHRINK:g}`, on 1,000,000 simulated ratings "
        "in 6000×3700. In the first row, each peer runs until it reaches rnla's objective, or is "
        f"stopped after {LONGEST} s, and the error is the objective's excess over the least. R "
        "counts only its time in `softImpute`. In the other rows the error is the fit's `error`. "
        "Ten times the rows have √10 times the shrink.",
    )
    bench.measure("ratings to the same objective", to_the_same_objective, bench, slow=True)
    bench.measure("ratings, ten times as many rows", ten_times_as_many, bench, slow=True)
    bench.measure("ratings with shrink=None", choosing_shrink, bench)
    bench.report.section(
        "A table with gaps",
        '`PCA(10, missing="fit")` and `inverse_transform` of its scores, beside statsmodels\' '
        '`PCA(missing="fill-em")`. The table has rank 10, offsets and noise of 0.5. The error is '
        "the root mean square over the entries that were hidden.",
    )
    bench.compare("table 20000x300, a fifth missing", table_with_gaps)
