"""Beside libraries that bring an OpenMP runtime of their own, imported before or after."""

import importlib.util
import os
from pathlib import Path

import pytest
from support import run_python

pytestmark = pytest.mark.system

# Each runs threaded code of its own, and gives singular values to compare with.
NEIGHBOURS = {
    "torch": "torch.linalg.svdvals(torch.from_numpy(A)).numpy()",
    "sklearn.cluster": "sklearn.cluster.KMeans(8, n_init=1).fit(A) and np.linalg.svd(A)[1]",
}
SOURCE = """
import {order}
import numpy as np, threadpoolctl
from support import exit_code_of_a_forked_child, noise, thread_count

A = noise(700, 400)
for _ in range(2):
    expected = {values}
    assert abs(rnla.svd_truncated(A, 5, tol=1e-8, rng=0).S / expected[:5] - 1).max() < 1e-8
    assert abs(rnla.svdvals(A) / expected - 1).max() < 1e-8
with threadpoolctl.threadpool_limits(1, user_api="openmp"):
    limited = thread_count()
print(limited, thread_count(), exit_code_of_a_forked_child({forked}))
"""


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize("order", ["{}, rnla", "rnla, {}"])
@pytest.mark.parametrize("neighbour", NEIGHBOURS)
def test_results_limits_and_fork(neighbour, order):
    if not importlib.util.find_spec(neighbour):
        pytest.skip(f"needs {neighbour}")
    forked = ["svd_truncated"] + ["PCA", "IncrementalPCA"] * (neighbour != "torch")
    source = SOURCE.format(
        order=order.format(neighbour), values=NEIGHBOURS[neighbour], forked=forked
    )
    assert run_python(source, {"OMP_NUM_THREADS": 2}).split() == ["1", "2", "0"]


@pytest.mark.slow
def test_fork_when_another_libgomp_was_loaded_globally():
    """The one in scikit-learn 1.6's wheel is too old to dismiss its team."""
    packages = Path(pytest.importorskip("sklearn").__file__).parents[1]
    if not (found := list(packages.glob("scikit_learn.libs/libgomp*"))):
        pytest.skip("needs a scikit-learn that carries libgomp")
    source = f"""
import ctypes
ctypes.CDLL({str(found[0])!r}, ctypes.RTLD_GLOBAL)
from support import exit_code_of_a_forked_child
print(exit_code_of_a_forked_child(["svd_truncated"]))
"""
    assert run_python(source, {"OMP_NUM_THREADS": 2}).split() == ["0"]


@pytest.mark.slow
def test_the_controller_for_threadpoolctl_beside_another_core_module():
    source = """
import scipy.optimize, threadpoolctl, rnla
rnla._threadpool.register()
ours = threadpoolctl.ThreadpoolController().select(internal_api="rnla")
with ours.limit(limits=1):
    print(rnla._core.thread_count())
print(*{library["num_threads"] for library in ours.info()})
"""
    assert run_python(source, {"OMP_NUM_THREADS": 3}).split() == ["1", "3"]
