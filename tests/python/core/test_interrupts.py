"""Ctrl-C, in a subprocess."""

import os
import signal
import threading
import time

import numpy as np
import pytest
from support import (
    ESTIMATORS,
    EVERY_FUNCTION,
    SCALED,
    call,
    installed_estimators,
    isolated,
    low_rank,
    noise,
    path_laplacian,
    run_python,
    suited,
    verify,
)

import rnla

pytestmark = pytest.mark.system

# These share their later stages with others, so an earlier signal tests what is their own.
BRIEF = [*SCALED, "svd_truncated:warm", "svd:stack", *ESTIMATORS]
# Those that are not in the table of calls, and one that is, to make afterwards.
OTHERS = {
    "eigh_truncated:shifted": "eigh_truncated",
    "svd_truncated:smallest": "svd_truncated",
    "svd_incomplete": "svd_truncated",
    "nystrom": "svd",
}


def press_ctrl_c():
    if os.name == "nt":
        os.kill(0, signal.CTRL_C_EVENT)
    else:
        os.kill(os.getpid(), signal.SIGINT)


def delay_in_answering_ctrl_c(name, A):
    k, wait = 300 if name == "svd_truncated" else 3500, 0.7
    if name in BRIEF:
        wait = 0.25
    if name in ESTIMATORS:
        A = A.real
    if name.startswith("randproj_dct"):
        # One pass has to last seconds: these lazily zeroed pages take no memory.
        A, k, wait = np.zeros((40000, 40000), np.float32), 100, 0.2
    # The timer is a Python thread, so it fires only if the call has released the GIL.
    threading.Timer(wait, press_ctrl_c).start()
    start = time.monotonic()
    with pytest.raises(KeyboardInterrupt):
        if name == "estimate_error":
            rnla.estimate_error(A, np.eye(len(A), 1), probes=10_000)
        if name == "eigh_truncated":
            rnla.eigh_truncated(path_laplacian(200_000)[0], 4)
        if name == "eigh_truncated:shifted":
            rnla.eigh_truncated(path_laplacian(50_000)[0], 1000, sigma=1)
        if name == "svd_truncated:smallest":
            rnla.svd_truncated(A, 4, which="smallest")
        if name == "svd_incomplete":
            rnla.svd_incomplete(A.real[:1000], 100, tol=0)
        if name == "nystrom":
            rnla.nystrom(np.eye(7000, dtype=bool), 7000)
        if name == "svdvals:stack":
            A = np.broadcast_to(A[:30, :30], (200_000, 30, 30))
        if name == "svd:stack":
            A = np.broadcast_to(A[:1000, :1000], (8, 1000, 1000))
        call(name, A, k)
    delay = time.monotonic() - start - wait
    name = OTHERS.get(name, name)
    verify(name, suited(name, low_rank(70, 45, 4)))
    return delay


def delays():
    # A shell that runs the tests in the background leaves SIGINT ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    A = noise(4000, 4000, "complex128")
    names = [*EVERY_FUNCTION, *OTHERS, *installed_estimators()]
    for name in installed_estimators():
        call(name, noise(9, 9))  # so that the signal does not land in an import
    return {name: delay_in_answering_ctrl_c(name, A) for name in names}


@pytest.mark.slow
def test_ctrl_c():
    found = isolated(delays, timeout=300)
    # The promise is one second; the second one is for a busy machine.
    assert max(found.values()) < 2, found


AT_EXIT = """
import threading, time
import numpy as np, rnla
from scipy.sparse.linalg import aslinearoperator
from support import Store

A = np.random.default_rng(0).standard_normal((600, 300))

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)  # so that the threads come back for the GIL while the interpreter shuts down

def work():
    while True:
        {}

slow = Slow()
for _ in range(2):
    threading.Thread(target=work, daemon=True).start()
time.sleep(0.2)
print("done")
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    "call",
    [
        "rnla.svd(A)",
        "rnla.svd_truncated(A, 5, tol=0, progress=lambda *_: time.sleep(0.001))",
        "rnla.svd_truncated(aslinearoperator(A), 5)",
        "rnla.svdsketch(Store(A), 0.5, power_iters=1)",
    ],
)
def test_the_interpreter_exits_cleanly_while_daemon_threads_are_in_a_call(call):
    assert run_python(AT_EXIT.format(call)) == "done\n"
