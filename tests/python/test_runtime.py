"""Imports, threads, processes and signals. What might hang runs in a subprocess."""

import contextlib
import hashlib
import importlib.util
import io
import os
import re
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator
from support import (
    FUNCTIONS,
    KINDS,
    STREAMING,
    bits,
    call,
    isolated,
    linux_only,
    low_rank,
    noise,
    recorded,
    run_python,
    sparse_noise,
    verify,
)

import rnla


def config():
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert rnla.show_config() is None
    return dict(
        line.strip().split(": ", 1) for line in text.getvalue().splitlines() if ": " in line
    )


def thread_count():
    return int(config()["threads"].split()[0])


needs_openmp = pytest.mark.skipif(config()["OpenMP"].startswith("no"), reason="a serial build")


def test_show_config():
    lines = config()
    assert lines["version"] == rnla.__version__
    assert re.match(r"\d+\.\d+", rnla.__version__)
    available = lines["available instruction sets"].split(", ")
    assert (
        {"baseline", lines["instruction set"]} <= set(available) <= {"baseline", "avx2", "avx512"}
    )
    assert lines["OpenMP"].startswith(("yes", "no"))
    assert thread_count() >= 1


@pytest.mark.slow
def test_import_and_dense_calls_load_no_extras():
    source = """
import sys, numpy, rnla, rnla.nag
A = numpy.eye(30)
rnla.svd(A), rnla.svd_truncated(A, 3), rnla.svdsketch(A), rnla.qr_pivoted(A)
print(*sys.modules)
"""
    extras = {"scipy", "sklearn", "dask", "tqdm", "matplotlib", "h5py", "zarr", "torch", "pandas"}
    loaded = set(run_python(source).split())
    assert "rnla" in loaded and not extras & loaded


def import_error(module, setup="", env=None):
    source = f"import sys\n{setup}\ntry: import {module}\nexcept ImportError as error: print(error)"
    return run_python(source, env)


@pytest.mark.slow
def test_missing_scikit_learn_says_how_to_install_it():
    assert "pip install" in import_error("rnla.sklearn", "sys.modules['sklearn'] = None")


def verify_everything():
    for name in FUNCTIONS:
        for dtype in ("float32", "float64", "complex64", "complex128"):
            verify(name, low_rank(203, 131, 4, dtype))
    return config()["instruction set"]


@pytest.mark.slow
@pytest.mark.parametrize("isa", ["baseline", "avx2", "avx512", "sse9"])
def test_instruction_set_override(isa):
    if isa in config()["available instruction sets"].split(", "):
        assert isolated(verify_everything, env={"RNLA_ISA": isa}) == isa
    else:
        assert "RNLA_ISA" in import_error("rnla", env={"RNLA_ISA": isa})


def digest(name, A, k=20):
    with recorded(rnla.RankWarning):
        return hashlib.sha256(bits(call(name, A, k))).hexdigest()


def threaded_input(m=1500, n=260, dtype="float64"):
    """Large enough to be split among threads, and made without a threaded BLAS."""
    return noise(m, n, dtype) * (0.9 ** np.arange(n) + 1e-6).astype(dtype)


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
    S = scipy.sparse.csr_array(sparse_noise(4000, 900) * 0.9 ** np.arange(900))
    for name in ("svd_truncated", "svdsketch", "estimate_error"):
        found.update({f"{name} csr": digest(name, S), f"{name} csc": digest(name, S.tocsc())})
    # This much work makes interp_decomp pivot on a sketch.
    found["sketched selection"] = digest("interp_decomp", threaded_input(3000, 1500), 60)
    for name in STREAMING:
        found[f"{name} store"] = digest(name, KINDS["store"](threaded_input()))
        found[f"{name} operator"] = digest(name, aslinearoperator(S))
    return thread_count(), found


@pytest.mark.slow
@needs_openmp
def test_equal_bits_at_1_2_and_5_threads():
    runs = [isolated(digests, env={"OMP_NUM_THREADS": count}) for count in (1, 2, 5)]
    assert [count for count, _ in runs] == [1, 2, 5]
    assert runs[0][1] == runs[1][1] == runs[2][1]


@pytest.mark.slow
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
    return limited, started, thread_count()


@pytest.mark.slow
@linux_only
@needs_openmp
def test_threadpoolctl_limits_the_threads():
    pytest.importorskip("threadpoolctl")
    assert isolated(threads_under_threadpoolctl, env={"OMP_NUM_THREADS": 3}) == [1, 0, 3]


def every_digest():
    return [digest(name, threaded_input()) for name in FUNCTIONS]


def exit_code_of_a_forked_child():
    expected = every_digest()
    pid = os.fork()
    if pid == 0:
        # A child that hangs must not outlive the test.
        signal.alarm(60)
        code = 1
        try:
            code = int(every_digest() != expected)
        finally:
            os._exit(code)
    code = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    assert every_digest() == expected
    return code


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_fork_after_a_parallel_call():
    # scikit-learn sets the second, which stops LLVM's OpenMP from recovering by itself.
    env = {"OMP_NUM_THREADS": 2, "KMP_INIT_AT_FORK": "FALSE"}
    assert isolated(exit_code_of_a_forked_child, env=env) == 0


def threads_agree():
    A = threaded_input()
    names = [name for name in FUNCTIONS if name != "svd_rowext"]
    # Warning filters are not thread-safe, so row extraction gets input that gives no warning.
    jobs = [(name, A) for name in names] + [("svd_rowext", low_rank(1500, 260, 4))]

    def run(job):
        return bits(call(*job, k=20))

    with ThreadPoolExecutor(4) as pool:
        return list(pool.map(run, 2 * jobs)) == 2 * list(map(run, jobs))


@pytest.mark.slow
def test_python_threads_at_once():
    assert isolated(threads_agree)


def joblib_agrees(backend):
    import joblib

    A = threaded_input()
    expected = [bits(rnla.svd_truncated(A, 9, rng=seed)) for seed in range(4)]
    jobs = (joblib.delayed(rnla.svd_truncated)(A, 9, rng=seed) for seed in range(4))
    return list(map(bits, joblib.Parallel(2, backend=backend, timeout=60)(jobs))) == expected


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["loky", "multiprocessing", "threading"])
def test_joblib(backend):
    pytest.importorskip("joblib")
    assert isolated(joblib_agrees, backend)


@pytest.mark.slow
@pytest.mark.skipif(not importlib.util.find_spec("torch"), reason="needs PyTorch")
@pytest.mark.parametrize("order", ["torch, rnla", "rnla, torch"])
def test_pytorch_imported_before_or_after(order):
    source = f"""
import {order}
A = torch.randn(1500, 400, dtype=torch.float64, generator=torch.Generator().manual_seed(0))
for _ in range(2):
    expected = torch.linalg.svdvals(A).numpy()
    print(abs(rnla.svd_truncated(A, 5, tol=1e-8, rng=0).S / expected[:5] - 1).max())
    print(abs(rnla.svdvals(A) / expected - 1).max())
"""
    errors = [float(line) for line in run_python(source).split()]
    assert len(errors) == 4 and max(errors) < 1e-8


def delay_in_answering_ctrl_c(name, wait):
    # A shell that runs the tests in the background leaves SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    A = noise(4000, 4000, "complex128")
    k = 300 if name == "svd_truncated" else 3500
    if name.startswith("randproj_dct"):
        # One pass has to last seconds: these lazily zeroed pages take no memory.
        A, k = np.zeros((40000, 40000), np.float32), 100
    # The timer is a Python thread, so it fires only if the call has released the GIL.
    threading.Timer(wait, os.kill, (os.getpid(), signal.SIGINT)).start()
    start = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        if name == "estimate_error":
            rnla.estimate_error(A, np.eye(len(A), 1), probes=10_000)
        call(name, A, k)
    delay = time.monotonic() - start - wait
    verify(name, low_rank(70, 45, 4))
    return delay


@pytest.mark.slow
@pytest.mark.parametrize("name", FUNCTIONS)
def test_ctrl_c(name):
    # The promise is one second; the second one is for a busy machine.
    assert isolated(delay_in_answering_ctrl_c, name, 0.2 if "randproj" in name else 0.7) < 2
