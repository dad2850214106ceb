"""Timing of several contenders, taken in turn."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Call = Callable[[], Any]

ROUNDS = 3
PATIENCE = 2.5  # seconds of calls after which a contender gets no further round
BURST = 0.05  # a call shorter than this is repeated within its round
# A round is run again, a few times, while the host takes this part of a virtual machine's CPUs.
DISTURBED, RETRIES, LONGEST_RETRIED = 0.1, 2, 6.0


@dataclass
class Timing:
    name: str
    seconds: float = math.inf
    error: float = math.nan
    failure: str = ""

    def __str__(self) -> str:
        if self.failure:
            return f"{self.name}: failed ({self.failure})"
        return f"{self.name}: {format_seconds(self.seconds)}, {self.error:.1e}"


def format_seconds(seconds: float) -> str:
    for unit, size in (("s", 1.0), ("ms", 1e-3)):
        if seconds >= 0.9995 * size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} µs"


def describe(exception: Exception) -> str:
    first_line = str(exception).partition("\n")[0]
    return f"{type(exception).__name__}: {first_line[:80]}"


def let_threads_sleep() -> None:
    """Idle pools spin for a while after a call, and would take cores from the next library."""
    step = 0.02
    for _ in range(25):
        used = time.process_time()
        time.sleep(step)
        if time.process_time() - used < step / 10:
            return


def _stolen_seconds() -> float:
    """For each CPU, on average. Only Linux tells."""
    if not (stat := Path("/proc/stat")).exists():
        return 0.0
    return int(stat.read_text().split()[8]) / os.sysconf("SC_CLK_TCK") / os.cpu_count()


def _time_calm_round(call: Call, before: Call | None) -> tuple[float, Any]:
    best = math.inf
    for retries_left in range(RETRIES, -1, -1):
        start, stolen = time.perf_counter(), _stolen_seconds()
        seconds, result = _time_round(call, before)
        best, elapsed = min(best, seconds), time.perf_counter() - start
        calm = _stolen_seconds() - stolen <= DISTURBED * elapsed
        if calm or elapsed > LONGEST_RETRIED or not retries_left:
            return best, result
        del result


def _time_round(call: Call, before: Call | None) -> tuple[float, Any]:
    best, deadline = math.inf, time.perf_counter() + BURST
    while True:
        if before:
            before()
        start = time.perf_counter()
        result = call()
        end = time.perf_counter()
        best = min(best, end - start)
        if end >= deadline:
            return best, result
        del result  # here, so that freeing it is not timed


def race(
    calls: dict[str, Call],
    error: Callable[[Any], float],
    rounds: int = ROUNDS,
    patience: float = PATIENCE,
    before: Call | None = None,
    pause: bool = True,
) -> list[Timing]:
    """Each call's best time and the error of its result. `before` runs, untimed, ahead of each.

    Calls that share their threads need no `pause` between them.
    """
    timings = [Timing(name) for name in calls]
    for finished in range(rounds):
        for timing in timings:
            if timing.failure or (finished and finished * timing.seconds > patience):
                continue
            if pause:
                let_threads_sleep()
            try:
                seconds, result = _time_calm_round(calls[timing.name], before)
                if not finished:  # every call is seeded, so later rounds give the same result
                    timing.error = float(error(result))
                del result
            except Exception as exception:  # any failure is a result to report
                timing.failure = describe(exception)
            else:
                timing.seconds = min(timing.seconds, seconds)
    return timings
