"""Matrices on disk."""

import math
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

import rnla

from . import errors, matrices
from .memory import in_fresh_process, megabytes, status
from .report import Row
from .runner import Bench, require
from .timing import Timing, race

SHAPE = (40000, 2000)
RANK = 20
CELLS_RANK, CELLS_CAP = 50, 10**9


class CountingStore:
    """A store that counts the entries that are asked of it."""

    def __init__(self, store: Any) -> None:
        self.store, self.entries_read = store, 0
        self.shape, self.dtype = store.shape, store.dtype
        vars(self).update(
            {n: getattr(store, n) for n in ("chunks", "format", "group") if hasattr(store, n)}
        )

    def __getitem__(self, key: Any) -> Any:
        block = self.store[key]
        self.entries_read += math.prod(block.shape)
        return block


def _open_dense(path: Path) -> Any:
    import h5py

    return h5py.File(path)["A"]


def _open_backed(path: Path) -> Any:
    import anndata
    import h5py

    return anndata.io.sparse_dataset(h5py.File(path)["X"])


def _factor_file(
    opener: Callable[[Path], Any],
    path: Path,
    cap: int,
    values: np.ndarray,
    name: str,
    options: dict[str, Any],
) -> tuple[Timing, float, int]:
    """The time, the passes, and the growth of the peak resident size."""
    import resource

    store = CountingStore(opener(path))
    before, limit = status("VmRSS"), status("VmData") + cap
    resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))
    (timing,) = race(
        {"rnla": lambda: getattr(rnla, name)(store, rng=0, **options).S},
        partial(errors.relative, reference=values),
        rounds=1,
    )
    return timing, store.entries_read / math.prod(store.shape), status("VmHWM") - before


def on_disk(shape: tuple[int, int], name: str, options: dict[str, float]) -> Row:
    require("h5py")
    import h5py

    problem = matrices.with_spectrum(*shape)
    cap = problem.A.nbytes // 4
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix.h5")
        with h5py.File(path, "w") as file:
            file.create_dataset("A", data=problem.A, chunks=(500, shape[1]))
        timing, passes, _ = in_fresh_process(
            _factor_file, _open_dense, path, cap, problem.values, name, options
        )
    target = f"within {megabytes(cap)}"
    if timing.failure:
        return Row(ours=timing, target=target, verdict="failed")
    return Row(ours=timing, result=f"{passes:.3g} passes", target=target, met=True)


def _factor_backed(X: scipy.sparse.csr_array, values: np.ndarray) -> tuple[Timing, float, int]:
    import anndata
    import h5py

    options = {"k": CELLS_RANK, "center": True, "scale": True}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "cells.h5ad")
        with h5py.File(path, "w") as file:
            anndata.io.write_elem(file, "X", X)
        return in_fresh_process(
            _factor_file, _open_backed, path, CELLS_CAP, values, "svd_truncated", options
        )


def backed(bench: Bench, layout: str) -> Row:
    require("anndata")
    X, values = matrices.repeated_counts(5, "float32")
    ours, passes, memory = _factor_backed(X.asformat(layout), values)
    if ours.failure:
        return Row(ours=ours, verdict="failed")
    peer = bench.time(
        lambda: rnla.svd_truncated(X, CELLS_RANK, center=True, scale=True, rng=0).S,
        partial(errors.relative, reference=values),
        "rnla in memory",
    )
    ratio, of_u = peer.seconds / ours.seconds, X.shape[0] * CELLS_RANK * X.dtype.itemsize
    result = (
        f"{ratio:.2f}×, {passes:.3g} passes; {megabytes(memory)}, of which U is {megabytes(of_u)}"
    )
    if layout == "csc":
        return Row("", ours, [peer], peer, result, "3 passes", passes <= 3)
    return Row("", ours, [peer], peer, result, "0.6×, 2 passes", ratio >= 0.6 and passes <= 2)


def run(bench: Bench) -> None:
    bench.report.section(
        "A matrix on disk",
        "Values 1/i, in an HDF5 file of over 600 MB. A fresh process may allocate a "
        "quarter of that beyond what it holds after its imports; `RLIMIT_DATA` enforces it. A "
        "pass is one reading of every entry. The file is in the page cache, so on a real disk "
        f"the passes matter more than these times. {errors.VALUES}",
    )
    for shape, name, options in (
        (SHAPE, "svd_truncated", {"k": RANK}),
        (SHAPE, "svd_truncated", {"k": RANK, "power_iters": 2}),
        (SHAPE, "svdsketch", {"tol": 0.2}),
    ):
        settings = " ".join(f"{key}={value}" for key, value in options.items())
        label = f"store {shape[0]}x{shape[1]} {name} {settings}"
        bench.measure(label, on_disk, shape, name, options, slow=len(options) > 1)

    bench.report.section(
        "A sparse matrix on disk",
        f"The top {CELLS_RANK}, centred and scaled, of 500000×2000: the log counts of the PCA "
        "table, five times over, as AnnData's backed matrices. "
        "The CSC one is also written to a temporary file once, and read back. "
        "They are measured as above, under a cap of "
        f"{megabytes(CELLS_CAP)}. Memory is the growth of the peak resident size. {errors.VALUES}",
    )
    for layout in ("csr", "csc"):
        bench.measure(f"backed {layout.upper()} float32", backed, bench, layout, slow=True)
