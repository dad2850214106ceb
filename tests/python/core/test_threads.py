"""Threads and processes. What might hang runs in a subprocess."""

import functools
import hashlib
import os
import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator
from support import (
    EVERY_FUNCTION,
    FUNCTIONS,
    KINDS,
    SPECIALISED,
    STREAMING,
    any_size_in_single,
    bits,
    call,
    config,
    digest,
    exit_code_of_a_forked_child,
    forcing,
    gaussian_kernel,
    hidden,
    isolated,
    known_as_sparse,
    linux_only,
    low_rank,
    planted,
    run_python,
    sparse_noise,
    thread_count,
    threaded_input,
    threaded_input_for,
)

import rnla

pytestmark = [pytest.mark.slow, pytest.mark.system]


def digests_of_partial_matrices():
    X, x = planted(900, 300, 5, 0.5), np.linspace(0, 300, 3000)[:, None]
    results = {
        "few known": rnla.svd_incomplete(known_as_sparse(hidden(X, 0.2, "power law")), 8, rng=0),
        "most known": rnla.svd_incomplete(hidden(X.T, 0.8), 5, center=True, scale=True, rng=0),
        "nystrom": rnla.nystrom(gaussian_kernel(x), 200, rng=0).factor,
    }
    return {name: hashlib.sha256(bits(own)).hexdigest() for name, own in results.items()}


def digests():
    found = {}
    for label, A in {
        "tall": threaded_input(),
        "wide": threaded_input(dtype="complex64").T,
        "complex": threaded_input(700, 150, "complex128"),
        "square": np.asfortranarray(threaded_input(400, 400, "float32")),
    }.items():
        found.update({f"{name} {label}": digest(name, A) for name in FUNCTIONS})
        found[f"centred {label}"] = bits(rnla.svd_truncated(A, 9, center=True, rng=0).S).hex()
    found.update({name: digest(name, threaded_input_for(name)) for name in SPECIALISED})
    found.update(digests_of_partial_matrices())
    S = scipy.sparse.csr_array(sparse_noise(4000, 900) * 0.9 ** np.arange(900))
    for name in ("svd_truncated", "svd_truncated:scaled", "svdsketch", "estimate_error", "cur"):
        found.update({f"{name} csr": digest(name, S), f"{name} csc": digest(name, S.tocsc())})
    # This much work makes interp_decomp pivot on a sketch.
    found["sketched selection"] = digest("interp_decomp", threaded_input(3000, 1500), 60)
    for name in ("lstsq", "StreamingSVD"):
        found[f"{name} store"] = digest(name, KINDS["store"](threaded_input()))
    for name in STREAMING:
        found[f"{name} store"] = digest(name, KINDS["store"](threaded_input()))
        found[f"{name} operator"] = digest(name, aslinearoperator(S))
    pixels = np.random.default_rng(0).integers(256, size=(3000, 300), dtype="uint8")
    for label, A in {"bytes": pixels, "wide bytes": pixels.T}.items():
        with forcing("Gram matrix"):
            found[label] = bits(rnla.svd_truncated(A, 9, center=True, rng=0).Vh).hex()
    level = scipy.sparse.csr_array(sparse_noise(4000, 900) * 0.99 ** np.arange(900))
    any_size_in_single()
    for route in ("Gram matrix", "Lanczos in single"):
        for label, A in {
            "dense": level[:2200, :500].toarray(),
            "csr": level,
            "full csr": level[:, :90],
        }.items():
            with forcing(route) as taken:
                Vh = rnla.svd_truncated(A, 40, tol=0.01, center=True, rng=0).Vh
            assert taken == [route], (label, taken)
            found[f"{route} {label}"] = bits(Vh[:, :50]).hex()
    return thread_count(), found


@functools.cache
def digests_at(threads):
    return isolated(digests, env={"OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": 1})


def test_equal_bits_at_1_2_5_and_37_threads():
    runs = [digests_at(count) for count in (1, 2, 5, 37)]
    assert [count for count, _ in runs] == [1, 2, 5, 37]
    assert all(found == runs[0][1] for _, found in runs)


def openmp_and_digests():
    return config()["OpenMP"], digests()


@pytest.mark.skipif("RNLA_OTHER_BUILD" not in os.environ, reason="set RNLA_OTHER_BUILD")
def test_equal_bits_with_and_without_openmp():
    env = {"OMP_NUM_THREADS": 2, "PYTHONPATH": os.environ["RNLA_OTHER_BUILD"]}
    openmp, found = isolated(openmp_and_digests, env=env)
    if openmp.startswith("no") and config()["OpenMP"].startswith("no"):
        pytest.skip("this compiler has no OpenMP")
    assert openmp != config()["OpenMP"]
    assert found == digests_at(2)


@linux_only
def test_default_thread_count_respects_affinity():
    source = """
import os
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
import rnla
rnla.show_config()
"""
    assert re.search(r"threads: 1\b", run_python(source, {"OMP_NUM_THREADS": None}))


def threads_under_threadpoolctl():
    import threadpoolctl

    before = len(os.listdir("/proc/self/task"))
    with threadpoolctl.threadpool_limits(1):
        limited = thread_count()
        digest("svd_truncated", threaded_input())
        started = len(os.listdir("/proc/self/task")) - before
    digest("svd_truncated", threaded_input())
    return limited, started, thread_count(), len(os.listdir("/proc/self/task")) - before


@linux_only
def test_threadpoolctl_limits_the_threads():
    pytest.importorskip("threadpoolctl")
    assert isolated(threads_under_threadpoolctl, env={"OMP_NUM_THREADS": 3}) == [1, 0, 3, 2]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_fork_after_a_parallel_call():
    # scikit-learn sets the second, which stops LLVM's OpenMP from recovering by itself.
    env = {"OMP_NUM_THREADS": 2, "KMP_INIT_AT_FORK": "FALSE"}
    assert isolated(exit_code_of_a_forked_child, env=env) == 0


def threads_agree():
    names = [name for name in EVERY_FUNCTION if name != "svd_rowext"]
    # Warning filters are not thread-safe, so row extraction gets input that gives no warning.
    jobs = [(name, threaded_input_for(name)) for name in names] + [
        ("svd_rowext", low_rank(1500, 260, 4))
    ]

    def run(job):
        return bits(call(*job, k=20))

    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(run, 2 * jobs)) == 2 * list(map(run, jobs))


def test_python_threads_at_once():
    assert isolated(threads_agree)


def joblib_agrees(backend):
    import joblib

    A = threaded_input()
    expected = [bits(rnla.svd_truncated(A, 9, rng=seed)) for seed in range(4)]
    jobs = (joblib.delayed(rnla.svd_truncated)(A, 9, rng=seed) for seed in range(4))
    return list(map(bits, joblib.Parallel(2, backend=backend, timeout=60)(jobs))) == expected


@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_joblib(backend):
    pytest.importorskip("joblib")
    if backend == "loky" and "WINEPREFIX" in os.environ:
        pytest.skip("under Wine, loky's workers never answer, with or without rnla")
    assert isolated(joblib_agrees, backend)
