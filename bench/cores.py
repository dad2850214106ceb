"""The speed-up to expect on many cores.

A build with RNLA_TIME_TASKS cuts its loops as it would for p threads, runs them on one, and times
each task. The tasks are then scheduled on paper.
"""

import heapq
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

import rnla
import rnla.sklearn
from rnla import _core

from . import THREADS, jobs, matrices
from .report import Row
from .runner import Bench, Skip
from .timing import ROUNDS, Call, format_seconds

CORES = (8, 16, 64)
LOOP_SECONDS = 2e-6  # to start a team, and to wait for it


@dataclass
class Schedule:
    """One call on so many cores."""

    serial: float
    loops: Counter[str]  # seconds, by where they are in the source
    idle: Counter[str]  # the part of those that an even share would save
    bytes: float

    @property
    def seconds(self) -> float:
        return self.serial + self.loops.total()


def makespan(tasks: list[float], threads: int) -> float:
    """Each task goes to the thread that is free first."""
    free = [0.0] * threads
    for seconds in tasks:
        heapq.heapreplace(free, free[0] + seconds)
    return max(free)


def _seconds(call: Call, threads: int) -> float:
    start = time.perf_counter()
    result = _core.call_with_threads(threads, call)
    seconds = time.perf_counter() - start
    del result  # so that freeing it is not timed
    return seconds


def schedule(call: Call, cores: int) -> Schedule:
    whole = []
    loops, _, moved = _core.time_tasks(lambda: whole.append(_seconds(call, cores)))
    found = Schedule(whole[0], Counter(), Counter(), moved)
    for file, line, threads, tasks in loops:
        seconds = makespan(tasks, threads) + LOOP_SECONDS
        found.serial -= sum(tasks)
        found.loops[f"{file}:{line}"] += seconds
        found.idle[f"{file}:{line}"] += seconds - sum(tasks) / cores
    return found


def predict(make: Callable[[], Call], targets: tuple[float, float]) -> Row:
    if not hasattr(_core, "time_tasks"):
        raise Skip("this build has no RNLA_TIME_TASKS")
    call = make()
    one, two = (min(_seconds(call, p) for _ in range(ROUNDS)) for p in (1, THREADS))
    # In a row, since the allocator may give every other call fresh pages to fault in.
    check, *many = (
        min((schedule(call, p) for _ in range(ROUNDS)), key=lambda found: found.seconds)
        for p in (THREADS, *CORES)
    )
    speedups = [one / found.seconds for found in many]
    last = many[-1]
    return Row(
        result=", ".join(f"{speedup:.1f}×" for speedup in speedups),
        target="{:g}× at 16, {:g}× at 64".format(*targets),
        met=speedups[1] >= targets[0] and speedups[2] >= targets[1],
        figures={
            "limited by": last.idle.most_common(1)[0][0].split("/")[-1].split(".")[0],
            "one core": format_seconds(one),
            "serial": f"{last.serial / one:.1%}",
            "two: measured, predicted": f"{one / two:.2f}×, {one / check.seconds:.2f}×",
            "moves": f"{check.bytes / 1e9:.2g} GB",
        },
        detail=f"idle at {CORES[-1]}: "
        + ", ".join(f"{site} {idle / last.seconds:.0%}" for site, idle in last.idle.most_common(4)),
    )


def _pca(k: int, X: matrices.Matrix) -> Call:
    return lambda: rnla.sklearn.PCA(k, random_state=0).fit_transform(X)


def _top(k: int, A: matrices.Matrix) -> Call:
    return partial(rnla.svd_truncated, A, k, rng=0)


def _dense() -> np.ndarray:
    return matrices.with_spectrum(8000, 4000).A


def _stack() -> Call:
    return partial(rnla.svd, np.random.default_rng(0).standard_normal((50000, 8, 8)))


CALLS: dict[str, tuple[Callable[[], Call], tuple[float, float]]] = {
    "top 50 of 8000x4000": (lambda: _top(50, _dense()), (12, 24)),
    "PCA(64) 100000x768 float32": (
        lambda: _pca(64, matrices.table(100000, 768, 0.3, "float32")),
        (12, 24),
    ),
    "PCA(50) sparse 50000x2000": (lambda: _pca(50, matrices.log_counts(50000)), (12, 24)),
    "svdsketch 8000x4000": (lambda: partial(rnla.svdsketch, _dense(), 0.1, rng=0), (12, 24)),
    "lstsq 60000x800": (lambda: jobs.dense_least_squares(60000, 800, 10, 0).ours, (12, 24)),
    "svd 50000 of 8x8": (_stack, (15, 45)),
    "top 50 of term-document": (lambda: _top(50, matrices.term_document()), (10, 16)),
    "30 eigenpairs of a graph": (
        lambda: partial(rnla.eigh_truncated, jobs.communities(120_000, 30), 30, rng=0),
        (10, 16),
    ),
    "svd 1500x1500": (lambda: partial(rnla.svd, matrices.gaussian(1500, 1500)), (8, 12)),
    "qr_pivoted 1500x1500": (
        lambda: partial(rnla.qr_pivoted, matrices.gaussian(1500, 1500)),
        (8, 12),
    ),
}


def run(bench: Bench) -> None:
    bench.report.section(
        "More cores",
        "These are predictions, and not measurements. The result is the speed-up over one core on "
        "8, 16 and 64. Each call is cut into tasks as it would be for so many threads, and run on "
        "one. Each task is timed, and given on paper to the thread that is free first, with "
        f"{LOOP_SECONDS * 1e6:.0f} µs added for each loop. That leaves out what cores share: "
        "memory bandwidth, the last cache, the power limit, and the kernel's page faults. It "
        "leaves out distant memory and sleeping threads too. So take them as upper bounds: a call "
        "takes no less than the bytes that it moves, over your bandwidth. Those bytes are the "
        "operands of over 1 MB that the kernels read and write. A quicker core also feels each "
        "loop's overhead more. The serial share is of the time on one core, and the loop that "
        "limits a call is the one that leaves most cores idle at 64, named by its source file.",
    )
    for label, (make, targets) in CALLS.items():
        bench.measure(f"cores: {label}", predict, make, targets, slow=True)
