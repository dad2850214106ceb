"""A cluster of processes on loopback."""

import os
import signal
import sys

import numpy as np
import pytest
from support import (
    LAZY_KINDS,
    Reference,
    assert_truncated,
    count_table,
    forcing,
    in_dask_chunks,
    low_rank,
    matrix,
    recorded,
    verify,
    verify_sketch,
    verify_truncated,
)

import rnla

dask, da, distributed = map(pytest.importorskip, ("dask", "dask.array", "distributed"))

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "processes": True}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        distributed.Client(cluster) as client,
    ):
        client.wait_for_workers(2, timeout=60)
        yield client


@pytest.mark.parametrize(("shape", "dtype"), [((900, 150), "float64"), ((150, 900), "complex64")])
def test_every_method(client, shape, dtype):
    A = matrix(*shape, "geometric", dtype)
    given = in_dask_chunks(A).persist()
    for options in ({}, {"power_iters": 1}):
        verify_truncated(A, 8, given=given, center=True, **options)
        verify_sketch(A, 0.05, given=given, center=True, **options)


@pytest.mark.parametrize("kind", ["dask tiles", "csr chunks"])
@pytest.mark.parametrize("name", ["lstsq", "StreamingSVD"])
def test_the_one_pass_functions(client, name, kind):
    A = count_table(600, 40)
    verify(name, A, given=LAZY_KINDS[kind](A))


def test_a_matrix_of_low_rank(client):
    A = low_rank(300, 80, 4)
    verify("svdsketch", A, given=in_dask_chunks(A))


@pytest.mark.parametrize("kind", ["csr chunks", "csc tiles"])
@pytest.mark.parametrize("shape", [(600, 80), (80, 600)], ids=str)
def test_sparse_chunks(client, kind, shape):
    A = count_table(*shape, "float32")
    verify_truncated(A, 5, given=LAZY_KINDS[kind](A), center=True, scale=True)


def test_the_estimators(client):
    estimators = pytest.importorskip("rnla.sklearn")
    X = count_table(600, 40)
    for cls in (estimators.PCA, estimators.IncrementalPCA):
        scores = cls(3).fit_transform(LAZY_KINDS["csr chunks"](X))
        np.testing.assert_allclose(scores.compute(), cls(3).fit_transform(X), atol=1e-9)


def test_a_missing_entry_is_named(client):
    A = matrix(300, 40)
    A[200, 3] = A[299, 0] = np.nan
    with pytest.raises(ValueError, match=r"\(200, 3\)"):
        rnla.svd_truncated(LAZY_KINDS["dask tiles"](A), 3)


@pytest.mark.parametrize(
    ("values", "dtype"), [("geometric", "float64"), ("flat", "float64"), ("flat", "float32")]
)
def test_a_persisted_array_leaves_the_gram_matrix_to_the_plan(client, values, dtype):
    A = matrix(1200, 500, values, dtype)
    verify_truncated(A, 5, given=in_dask_chunks(A).persist(), center=True, scale=True)


@pytest.mark.parametrize(("values", "suffices"), [("inverse", True), ("hundredths", False)])
@pytest.mark.parametrize("center", [False, True])
def test_a_persisted_array_is_iterated_on_in_single_precision(client, values, suffices, center):
    A = matrix(600, 300, values) + center * 1e-2
    with forcing("Lanczos in single") as taken:
        verify_truncated(A, 4, given=in_dask_chunks(A).persist(), center=center)
    assert taken[0] == "Lanczos in single" and (len(taken) == 1) == suffices


@pytest.mark.parametrize("shape", [(90, 20), (20, 90)], ids=str)
def test_an_array_that_changes(client, shape):
    def afresh(chunk):
        return np.random.default_rng().permutation(chunk)

    with pytest.raises(ValueError, match="changed between two passes"):
        result = rnla.svd_truncated(in_dask_chunks(matrix(*shape)).map_blocks(afresh), 3)
        dask.compute(*result)


def test_a_merged_frame_is_kept_in_one_order_and_a_rechunked_array_is_left(client):
    pd, dd = map(pytest.importorskip, ("pandas", "dask.dataframe"))
    A = matrix(30, 40, "geometric")
    frame = dd.from_pandas(pd.DataFrame(A).add_prefix("x"), npartitions=4)
    merged = frame.merge(frame[["x0"]], on="x0", shuffle_method="p2p", broadcast=False)
    for given in (merged, merged.to_dask_array(lengths=True), frame.shuffle("x0")):
        with pytest.warns(UserWarning, match="shuffle or merge"):
            Vh = np.asarray(rnla.svd_truncated(given, 3, tol=0).Vh)
        np.testing.assert_allclose(abs(Vh), abs(np.linalg.svd(A)[2][:3]), atol=1e-9)
    with recorded(UserWarning) as found:
        verify_truncated(A, 3, given=da.from_array(A, (7, -1)).rechunk((-1, 9), method="p2p"))
    assert not found


def test_a_worker_that_lacks_rnla(client):
    worker = min(client.nthreads())
    hide = "import sys; sys.hidden = sys.modules.pop('rnla', None); sys.modules['rnla'] = None"
    show = "import sys; del sys.modules['rnla']; sys.hidden and sys.modules.update(rnla=sys.hidden)"
    client.run(exec, hide, {}, workers=[worker])
    try:
        with pytest.raises(ImportError, match=f"worker {worker} cannot import rnla.*Install"):
            rnla.svd_truncated(in_dask_chunks(matrix(50, 9)), 2)
    finally:
        client.run(exec, show, {}, workers=[worker])


def test_a_scheduler_that_lacks_rnla(client, monkeypatch):
    given = in_dask_chunks(matrix(50, 9))
    rnla.svd_truncated(given, 2)  # imports what it needs
    # The scheduler runs in this process.
    monkeypatch.setitem(sys.modules, "rnla", None)
    with pytest.raises(ImportError, match="the scheduler cannot import rnla"):
        rnla.svd_truncated(given, 2)


def test_another_version(client):
    client.run(exec, "import rnla; rnla.__version__ = '99'", {})
    try:
        with pytest.raises(ImportError, match=f"worker .* has rnla 99, not {rnla.__version__}"):
            rnla.svd_truncated(in_dask_chunks(matrix(50, 9)), 2)
    finally:
        client.run(exec, f"import rnla; rnla.__version__ = {rnla.__version__!r}", {})


def test_a_worker_killed_in_mid_run(client, no_lazy_gram):
    A = matrix(2000, 600, "inverse_sqrt")
    given = da.from_array(A, chunks=(250, -1)).map_blocks(np.copy).persist()
    distributed.wait(given)
    held = client.has_what()
    address = max(held, key=lambda worker: len(held[worker]))
    victim = client.run(os.getpid)[address]
    iterations = []

    def kill_once(iteration, error):
        if not iterations:
            os.kill(victim, signal.SIGKILL)
        iterations.append(iteration)

    result = rnla.svd_truncated(given, 10, tol=1e-6, rng=0, progress=kill_once)
    assert len(iterations) > 1
    assert_truncated(Reference(A), result, 10, 1e-6)
    assert address not in client.scheduler_info()["workers"]
