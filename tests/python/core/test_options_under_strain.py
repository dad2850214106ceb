"""Weights, gaps, masses, shifts and kernels: short of memory, after a fork, and in many threads."""

import functools
import os
import signal
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from support import (
    bits,
    cap_memory_growth,
    grid,
    hidden,
    isolated,
    known_as_sparse,
    linux_only,
    mass_matrix,
    planted,
    with_gaps,
)

import rnla

pytestmark = [pytest.mark.slow, linux_only]

# Its allocations are not ours. The tests of factors that would not fit are with the solvers'.
BY_SUPERLU = ("smallest of sparse", "modes", "shift")


def calls(m=2500, n=120):
    from rnla.sklearn import PCA, Nystroem

    X, w, x = planted(m, n, 5, 0.3), np.arange(m) % 4, np.linspace(0, 30, m)
    gappy, ratings = with_gaps(X), known_as_sparse(hidden(X, 0.3))
    K, M = grid(50, m // 50)[0], mass_matrix(m)

    def kernel(rows, columns):
        return np.exp(-((x[rows, None] - x[columns]) ** 2))

    truncated = functools.partial(rnla.svd_truncated, k=6, rng=0)
    return {
        "gaps and weights": lambda: truncated(gappy, center=True, missing="mean", row_weights=w),
        "bytes": lambda: truncated((10 * X).astype("int8"), scale=True),
        "mass matrix": lambda: rnla.svdsketch(X, 0.2, row_weights=M, rng=0),
        "smallest of dense": lambda: truncated(X, which="smallest"),
        "smallest of sparse": lambda: truncated(K, which="smallest"),
        "full matrices": lambda: rnla.svd(X[: m // 4], full_matrices=True),
        "modes": lambda: rnla.eigh_truncated(K, 6, M=M, which="smallest", rng=0),
        "shift": lambda: rnla.eigh_truncated(K, 6, sigma=1.1, rng=0),
        "lstsq": lambda: rnla.lstsq(X, X[::-1], row_weights=w, rng=0),
        "stream": lambda: rnla.StreamingSVD(6).update(X.T, w[:n]).result(),
        "svd_incomplete": lambda: rnla.svd_incomplete(ratings, 5, center=True, rng=0),
        "nystrom": lambda: rnla.nystrom(kernel, 60, diagonal=np.ones(m), rng=0).factor,
        "PCA": lambda: PCA(5, missing="fit", random_state=0).fit_transform(gappy, None, w),
        "Nystroem": lambda: Nystroem(n_components=60, random_state=0).fit_transform(x[:, None]),
    }


def refusals_under_rising_caps():
    """Each call gets more room until it succeeds, so that it fails at many points on the way."""
    np.setbufsize(16)  # NumPy 2.4 crashes if it is refused a ufunc's buffer, of 64 kB by default
    refusals = {}
    for name, call in calls().items():
        if name in BY_SUPERLU:
            continue
        expected, refusals[name] = call(), 0
        while True:
            try:
                with cap_memory_growth(int(2**17 * 1.5 ** refusals[name])):
                    found = call()
                break
            except MemoryError:
                refusals[name] += 1
        if isinstance(found, rnla.SVDResult | rnla.EighResult):  # it may have taken another route
            position = int(isinstance(found, rnla.SVDResult))
            np.testing.assert_allclose(found[position], expected[position], rtol=1e-3)
        assert bits(call()) == bits(expected), name
    return refusals


def test_a_lack_of_memory_is_a_memory_error_and_the_next_call_works():
    refusals = isolated(refusals_under_rising_caps, env={"MALLOC_MMAP_THRESHOLD_": 4096})
    # The room that earlier calls have left in the heap may be enough for some.
    assert np.median(list(refusals.values())) > 3, refusals


def bits_agree():
    def run(call):
        return bits(call())

    jobs = list(calls().values())
    expected = list(map(run, jobs))
    if (pid := os.fork()) == 0:
        signal.alarm(100)  # a child that hangs must not outlive the test
        os._exit(list(map(run, jobs)) != expected)
    with ThreadPoolExecutor(4) as pool:
        in_threads = list(pool.map(run, 2 * jobs)) == 2 * expected
    return {"threads": in_threads, "fork": os.waitpid(pid, 0)[1] == 0}


def test_a_forked_child_and_python_threads_get_the_same_bits():
    assert isolated(bits_agree) == {"threads": True, "fork": True}
