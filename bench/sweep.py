"""The plan's choice beside each of rnla's own routes, and beside the peers, on random problems."""

import math
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import rnla
from rnla import _core

from . import errors, peers
from .draws import Draw, draw, matrix_of
from .matrices import Matrix
from .report import Row, spread_of_speedups
from .runner import Bench, Match
from .timing import Call, Timing, let_threads_sleep, race

SHORTEST = 0.005  # seconds: under this, a draw is not judged
USUAL, FRACTION, WORST = 1.5, 0.95, 2.5
ROUTES = [route for route in _core.routes if route != "warm start"]
# The plan is tuned on the seeds from 0. Never tune it on those from here on, which judge it.
FIRST_HELD_OUT_SEED = 1_000_000
FLOPS = 1e11  # a second, on two fast cores: it only rules out hopeless contenders


def _solve(
    A: Matrix, case: Draw, route: str | None = None, patience: float = math.inf
) -> tuple[np.ndarray, list[str]]:
    """The values, and the routes that were taken."""
    deadline = time.perf_counter() + patience

    def watch(iteration: int, error: float) -> None:
        if time.perf_counter() > deadline:
            raise TimeoutError("slower than the plan")

    taken: list[str] = []
    forced = partial(_core.svd_truncated, route=route, routes=taken)
    with mock.patch.object(_core, "svd_truncated", forced), warnings.catch_warnings():
        warnings.simplefilter("ignore", rnla.ConvergenceWarning)
        result = rnla.svd_truncated(
            A, case.k, tol=case.tol, center=case.means is not None, rng=0, progress=watch
        )
    if not result.converged or route not in (None, taken[0]):
        raise ValueError("does not apply")
    return result.S, taken


def _forced(A: Matrix, case: Draw, seconds: float) -> dict[str, Call]:
    """Each route that could take under twice the plan's `seconds`."""
    long, short = max(A.shape), min(A.shape)
    least_flops = {
        "Gram matrix": long * short**2 * case.density,
        "Gram matrix in double": long * short**2,
        "full SVD": 4 * long * short**2 + 20 * short**3,
    }
    return {
        route: lambda route=route: _solve(A, case, route, 2 * seconds)[0]
        for route in ROUTES
        if least_flops.get(route, 0) < 2 * seconds * FLOPS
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
    true = found if case.tol <= 1e-6 else _solve(A, replace(case, tol=1e-5))[0]
    true = np.maximum(true.astype(float), 1e-300)
    return partial(
        errors.relative, reference=true, noise=500 * float(np.finfo(A.dtype).eps) * true[0]
    )


def _play(bench: Bench, case: Draw) -> tuple[float | None, Row]:
    """The plan's time over the best route's, if that is long enough to judge, and a row."""
    A = matrix_of(case)
    let_threads_sleep()
    start = time.perf_counter()
    values, taken = _solve(A, case)
    seconds = time.perf_counter() - start

    def timed(calls: dict[str, Call], rounds: int) -> tuple[Timing, Timing]:
        ours, *forced = race(
            {"rnla": lambda: _solve(A, case)[0]} | calls, error, rounds, 0.3, pause=False
        )
        return ours, min((t for t in [ours, *forced] if not t.failure), key=lambda t: t.seconds)

    error = _error(A, case, values)
    forced = _forced(A, case, seconds)
    if len(taken) == 1:
        forced.pop(taken[0], None)  # the same run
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
    route = " then ".join(taken)
    row.result = "; ".join(filter(None, [row.result, f"{route}: {ratio:.2f} of our best time"]))
    return (ratio if best.seconds > SHORTEST else None), row


def run(bench: Bench) -> None:
    count, first = bench.draws, 0 if bench.tuning else FIRST_HELD_OUT_SEED
    section = bench.report.section(
        "Random problems",
        f"{count} seeded draws of shape, density, decay, k, `tol`, means and dtype, from "
        f"`bench/draws.py`. The plan was {'' if bench.tuning else 'not '}tuned on them. "
        "Each sets `svd_truncated` against the peers that have a chance: "
        "PROPACK, ARPACK, `randomized_svd`, and `scipy.linalg.eigh` of the Gram matrix with one "
        "product. A peer counts if its values are within `tol/10`, or as accurate as rnla's. The "
        "reference is rnla at a `tol` of 1e-5 or less, and `500·eps·s1` is forgiven.",
        published=False,
    )
    if bench.only and not any(part in "sweep" for part in bench.only):
        return
    ratios, rows = [], []
    for seed in range(first, first + count):
        ratio, row = _play(bench, draw(seed))
        ratios += [ratio] if ratio else []
        rows.append(row)
        if (ratio or 0) > USUAL or row.is_loss:
            bench.report.add(row)

    within = float(np.mean(np.array(ratios) <= USUAL))
    label = f"sweep: the {len(ratios)} draws over {SHORTEST * 1e3:g} ms"
    result = f"{within:.0%} within {USUAL}× of our best"
    bench.report.add(Row(label, result=result, target=f"{FRACTION:.0%}", met=within >= FRACTION))
    result = f"{max(ratios):.2f} of our best time"
    bench.report.add(
        Row("sweep: the worst", result=result, target=f"at most {WORST}", met=max(ratios) <= WORST)
    )
    section.summary = spread_of_speedups(rows)
