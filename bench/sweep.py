"""The plan's choice beside each of rnla's own methods, and beside the peers, on random problems."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

from rnla import _core
from rnla._inputs import as_input

from . import errors, peers
from .draws import Draw, draw, matrix_of
from .matrices import Matrix
from .report import Row, spread_of_speedups
from .runner import Bench, Match
from .timing import Call, Timing, let_threads_sleep, race

SHORTEST = 0.005  # seconds: under this, a draw is not judged
USUAL, SHARE, WORST = 1.5, 0.95, 2.5
NAMES = {
    _core.Method.GRAM_ROUTE: "Gram",
    _core.Method.WIDENED_GRAM: "Gram in double",
    _core.Method.WHOLE_SVD: "full SVD",
    _core.Method.ONE_SIDED_LANCZOS: "one-sided",
    _core.Method.TWO_SIDED_LANCZOS: "two-sided",
    _core.Method.ROUNDED_LANCZOS: "single precision",
}
FLOPS = 1e11  # a second, on two fast cores: it only rules out hopeless contenders


def _solve(
    A: Matrix, case: Draw, method: _core.Method | None = None, patience: float = math.inf
) -> dict[str, Any]:
    deadline = time.perf_counter() + patience

    def watch(iteration: int, error: float) -> None:
        if time.perf_counter() > deadline:
            raise TimeoutError("slower than the plan")

    goal = _core.Goal(k=case.k, tol=case.tol, method=method)
    operator = as_input(A).operator_for(goal, case.means is not None)
    fields = _core.svd_truncated(operator, goal, start=None, seed=0, progress=watch)
    if not fields["converged"] or (method and fields["methods"][0] != method):
        raise ValueError("does not apply")
    return fields


def _forced(A: Matrix, case: Draw, seconds: float) -> dict[str, Call]:
    """Each method that could take under twice the plan's `seconds`."""
    long, short = max(A.shape), min(A.shape)
    least_flops = {
        _core.Method.GRAM_ROUTE: long * short**2 * case.density,
        _core.Method.WIDENED_GRAM: long * short**2,
        _core.Method.WHOLE_SVD: 4 * long * short**2 + 20 * short**3,
    }
    return {
        name: lambda method=method: _solve(A, case, method, 2 * seconds)["S"]
        for method, name in NAMES.items()
        if least_flops.get(method, 0) < 2 * seconds * FLOPS
    }


def _peers(A: Matrix, case: Draw) -> dict[str, Call]:
    """Each call centres the matrix itself, as its user would have to."""

    def centred() -> Any:
        if case.means is None:
            return A
        if not scipy.sparse.issparse(A):
            return A - A.mean(axis=0)
        ones = aslinearoperator(np.ones((case.m, 1), A.dtype))
        return aslinearoperator(A) - ones @ aslinearoperator(A.mean(axis=0)[None])

    def values_by(make: Any, *args: Any) -> Call:
        return lambda: next(iter(make(centred(), case.k, *args).values()))()[1]

    calls = {"PROPACK": values_by(peers.svds, case.tol, ("PROPACK",))}
    if case.density < 1 or case.k < 10:
        calls["ARPACK"] = values_by(peers.svds, case.tol, ("ARPACK",))
    if case.density == 1 and min(A.shape) <= 60 * case.k:
        calls["Gram and eigh"] = values_by(peers.gram_and_eigh)
    if case.density == 1 and case.decay in ("steep", "spikes") and A.dtype.kind == "f":
        calls["randomized_svd"] = values_by(peers.randomized_svd)
    return calls


def _error(A: Matrix, case: Draw, found: np.ndarray) -> Callable[[np.ndarray], float]:
    """Values have twice the digits of `tol`, so at a tight one the plan's own are the reference."""
    true = found if case.tol <= 1e-6 else _solve(A, replace(case, tol=1e-5))["S"]
    true = np.maximum(true.astype(float), 1e-300)
    return partial(
        errors.relative, reference=true, noise=500 * float(np.finfo(A.dtype).eps) * true[0]
    )


def _play(bench: Bench, case: Draw) -> tuple[float | None, Row]:
    """The plan's time over the best method's, if that is long enough to judge, and a row."""
    A = matrix_of(case)
    let_threads_sleep()
    start = time.perf_counter()
    first = _solve(A, case)
    seconds, methods = time.perf_counter() - start, first["methods"]

    def timed(calls: dict[str, Call], rounds: int) -> tuple[Timing, Timing]:
        ours, *forced = race(
            {"rnla": lambda: _solve(A, case)["S"]} | calls, error, rounds, 0.3, pause=False
        )
        return ours, min((t for t in [ours, *forced] if not t.failure), key=lambda t: t.seconds)

    error = _error(A, case, first["S"])
    forced = _forced(A, case, seconds)
    if len(methods) == 1:
        forced.pop(NAMES[methods[0]], None)  # the same run
    ours, best = timed(forced, 2)
    if ours.seconds > USUAL * best.seconds:  # so few rounds are noisy: time those two again
        ours, best = timed({best.name: forced[best.name]}, 5)
    others = [] if bench.ours_only else race(_peers(A, case), error, rounds=2, patience=0.05)
    row = Match(dict, dict, error, peers_within=case.tol / 10).judge(ours, others)
    ratio = ours.seconds / best.seconds
    row.label = case.label
    row.peers = [
        *([] if best is ours else [Timing(f"rnla, {best.name}", best.seconds, best.error)]),
        *filter(None, [row.rival]),
    ]
    route = " then ".join(NAMES[method] for method in methods)
    row.result = "; ".join(filter(None, [row.result, f"{route}: {ratio:.2f} of our best time"]))
    return (ratio if best.seconds > SHORTEST else None), row


def run(bench: Bench) -> None:
    count = bench.draws
    section = bench.report.section(
        "Random problems",
        f"{count} seeded draws of shape, density, decay, k, `tol`, means and dtype, from "
        "`bench/draws.py`. Each sets `svd_truncated` against the peers that have a chance: "
        "PROPACK, ARPACK, `randomized_svd`, and `scipy.linalg.eigh` of the Gram matrix with one "
        "product. A peer counts if its values are within `tol/10`, or as accurate as rnla's. The "
        "reference is rnla at a `tol` of 1e-5 or less, and `500·eps·s1` is forgiven.",
        published=False,
    )
    if bench.only and not any(part in "sweep" for part in bench.only):
        return
    ratios, rows = [], []
    for seed in range(count):
        ratio, row = _play(bench, draw(seed))
        ratios += [ratio] if ratio else []
        rows.append(row)
        if (ratio or 0) > USUAL or row.is_loss:
            bench.report.add(row)

    within = float(np.mean(np.array(ratios) <= USUAL))
    label = f"sweep: the {len(ratios)} draws over {SHORTEST * 1e3:g} ms"
    result = f"{within:.0%} within {USUAL}× of our best"
    bench.report.add(Row(label, result=result, target=f"{SHARE:.0%}", met=within >= SHARE))
    result = f"{max(ratios):.2f} of our best time"
    bench.report.add(
        Row("sweep: the worst", result=result, target=f"at most {WORST}", met=max(ratios) <= WORST)
    )
    section.summary = spread_of_speedups(rows)
