"""How much memory this process may still take."""

import ctypes
import math
import os
import re
import sys
from contextlib import suppress


def _number_in(path: str, before: str = "^") -> float | None:
    with suppress(OSError), open(path) as file:
        if found := re.search(before + r"\s*(\d+)", file.read()):
            return float(found[1])
    return None


def available_memory() -> float:
    """In bytes: the least that the machine, a container and a limit on the process leave."""
    limits = [math.inf]
    if sys.platform == "win32":
        # A MEMORYSTATUSEX. It starts with its size, and its third word is the free memory.
        status = (ctypes.c_uint64 * 8)(64)
        if ctypes.windll.kernel32.GlobalMemoryStatusEx(status):
            limits.append(status[2])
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
