"""Peak memory, measured in a fresh process so that earlier rows leave no trace in it."""

import multiprocessing
import pickle
import re
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import rnla

from .matrices import Matrix
from .runner import Skip

STATUS = Path("/proc/self/status")


def status(field: str) -> int:
    """One of this process's sizes, in bytes."""
    return 1024 * int(re.findall(rf"{field}:\s*(\d+)", STATUS.read_text())[0])


def megabytes(size: float) -> str:
    return f"{size / 1e6:.0f} MB"


def in_fresh_process(function: Callable, *args: Any) -> Any:
    if not STATUS.exists():
        raise Skip("measuring memory needs Linux")
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *args).result()


def _growth(path: Path, name: str, options: dict[str, Any]) -> tuple[int, int]:
    with path.open("rb") as file:
        A = pickle.load(file)
    if isinstance(A, Path):
        A = np.load(A, mmap_mode="r")
        A.max()  # its pages count as resident once they have been read
    before = status("VmRSS")
    factors = getattr(rnla, name)(A, **options)
    return status("VmHWM") - before, sum(factor.nbytes for factor in factors)


def extra_memory(name: str, A: Matrix, **options: Any) -> tuple[int, int]:
    """The peak bytes that `rnla.<name>(A)` adds, and how many of them are its results."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input.pickle")
        with path.open("wb") as file:
            # Protocol 5 loads arrays without a second copy, which would set the peak.
            pickle.dump(Path(A.filename) if isinstance(A, np.memmap) else A, file, protocol=5)
        return in_fresh_process(_growth, path, name, options)
