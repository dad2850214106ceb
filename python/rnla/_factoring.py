"""What the core needs in order to factor a matrix, and what to say if the factors do not fit."""

import math
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from . import _core, _superlu


def _number_in(path: str, before: str = "^") -> float | None:
    with suppress(OSError), open(path) as file:
        if found := re.search(before + r"\s*(\d+)", file.read()):
            return float(found[1])
    return None


def available_memory() -> float:
    """In bytes: the least that the machine, a container and a limit on the process leave."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    if free := _number_in("/proc/meminfo", "MemAvailable:"):
        limits.append(1024 * free)
    for path, before, used in (
        ("/sys/fs/cgroup/memory.max", "^", "VmRSS:"),
        ("/sys/fs/cgroup/memory/memory.limit_in_bytes", "^", "VmRSS:"),
        ("/proc/self/limits", "Max address space", "VmSize:"),
        ("/proc/self/limits", "Max data size", "VmData:"),
    ):
        if limit := _number_in(path, before):
            limits.append(limit - 1024 * (_number_in("/proc/self/status", used) or 0))
    return min(limits)


@contextmanager
def factoring(what: str, advice: str) -> Iterator[_core.FactorMeans]:
    """Around a call of the core that may factor `what`."""
    memory = available_memory()
    try:
        yield _core.FactorMeans(_superlu.factor, memory)
    except _core.FactorsTooLarge:
        room = f"the {memory / 1e9:.2g} GB of memory available" if memory < math.inf else "memory"
        raise MemoryError(f"the factors of {what} would not fit in {room}: {advice}") from None
