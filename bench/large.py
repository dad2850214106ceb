"""Matrices on disk and on a Dask cluster."""

import contextlib
import logging
import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

import rnla

from . import THREADS, errors, matrices
from .memory import in_fresh_process, megabytes, status
from .report import Row
from .runner import Bench, Match, require
from .timing import Timing, race

SHAPE = (40000, 2000)
RANK = 20


class CountingStore:
    """An h5py dataset that counts the entries read from it."""

    def __init__(self, dataset: Any) -> None:
        self.dataset = dataset
        self.shape, self.dtype, self.chunks = dataset.shape, dataset.dtype, dataset.chunks
        self.entries_read = 0

    def __getitem__(self, rows: Any) -> np.ndarray:
        block = self.dataset[rows]
        self.entries_read += block.size
        return block


def _factor_file(
    path: Path, cap: int, values: np.ndarray, name: str, options: dict[str, float]
) -> tuple[Timing, float]:
    import resource

    import h5py

    with h5py.File(path) as file:
        store = CountingStore(file["A"])
        limit = status("VmData") + cap
        resource.setrlimit(resource.RLIMIT_DATA, (limit, limit))

        def call() -> np.ndarray:
            store.entries_read = 0
            return getattr(rnla, name)(store, rng=0, **options).S

        (timing,) = race({"rnla": call}, partial(errors.relative, reference=values), rounds=1)
        return timing, store.entries_read / store.dataset.size


def on_disk(name: str, options: dict[str, float]) -> Row:
    require("h5py")
    import h5py

    problem = matrices.with_spectrum(*SHAPE)
    cap = problem.A.nbytes // 4
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "matrix.h5")
        with h5py.File(path, "w") as file:
            file.create_dataset("A", data=problem.A, chunks=(500, SHAPE[1]))
        timing, passes = in_fresh_process(_factor_file, path, cap, problem.values, name, options)
    target = f"within {megabytes(cap)}"
    if timing.failure:
        return Row(ours=timing, target=target, verdict="failed")
    return Row(ours=timing, result=f"{passes:.3g} passes", target=target, met=True)


@contextlib.contextmanager
def _on_cluster(A: np.ndarray) -> Iterator[Any]:
    """A as a Dask array, persisted in the memory of single-threaded worker processes."""
    import dask.array as da
    from distributed import Client, LocalCluster, wait

    with (
        mock.patch.dict(os.environ),  # Dask sets the workers' thread limits in this process too
        LocalCluster(
            n_workers=THREADS,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            silence_logs=logging.ERROR,
        ) as cluster,
        Client(cluster) as client,
    ):
        blocks = np.split(A, 4 * THREADS)
        futures = client.scatter(blocks, hash=False)
        chunks = [da.from_delayed(future, blocks[0].shape, A.dtype) for future in futures]
        array = da.concatenate(chunks).persist()
        wait(array)
        yield array


def on_dask(bench: Bench) -> Row:
    require("distributed")
    import dask
    from dask.array.linalg import svd_compressed

    problem = matrices.with_spectrum(*SHAPE)
    with _on_cluster(problem.A) as A:
        peer = partial(svd_compressed, A, RANK, iterator="QR", n_power_iter=4, seed=0)
        match = Match(
            lambda: dask.compute(*rnla.svd_truncated(A, RANK, rng=0)),
            lambda: {"svd_compressed": lambda: dask.compute(*peer())},
            errors.of_values(problem),
            target=1.5,
            no_less_accurate=True,
            patience=5,  # the workers import each library during its first round
        )
        return bench.play(match)


def run(bench: Bench) -> None:
    bench.report.section(
        "A matrix on disk",
        "40000×2000 with values 1/i, in a 640 MB HDF5 file. A fresh process may allocate a "
        "quarter of that beyond what it holds after its imports; `RLIMIT_DATA` enforces it. A "
        "pass is one reading of every entry. The file is in the page cache, so on a real disk "
        f"the passes matter more than these times. {errors.VALUES}",
    )
    for name, options in (
        ("svd_truncated", {"k": RANK}),
        ("svd_truncated", {"k": RANK, "power_iters": 2}),
        ("svdsketch", {"tol": 0.2}),
    ):
        settings = " ".join(f"{key}={value}" for key, value in options.items())
        bench.measure(f"store {name} {settings}", on_disk, name, options, slow=len(options) > 1)

    bench.report.section(
        "Dask",
        f"The same matrix in {4 * THREADS} row chunks, persisted on a `LocalCluster` of {THREADS} "
        "one-thread processes, against `svd_compressed` with 4 QR power steps. Both sides compute "
        f"all three factors. {errors.VALUES}",
    )
    bench.measure(f"Dask k={RANK}", on_dask, bench)
