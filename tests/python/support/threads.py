"""The thread count, and results to compare bit for bit."""

import contextlib
import hashlib
import io
import os
import signal

import numpy as np

import rnla

from .calls import EVERY_FUNCTION, SPECIALISED, bits, call, recorded, suited
from .matrices import noise


def config():
    with contextlib.redirect_stdout(io.StringIO()) as text:
        assert rnla.show_config() is None
    return dict(
        line.strip().split(": ", 1) for line in text.getvalue().splitlines() if ": " in line
    )


def thread_count():
    return int(config()["threads"].split()[0])


def digest(name, A, k=20):
    with recorded(rnla.RankWarning):
        return hashlib.sha256(bits(call(name, A, k))).hexdigest()


def threaded_input(m=1500, n=260, dtype="float64"):
    """Large enough to be split among threads, and made without a threaded BLAS."""
    return noise(m, n, dtype) * (0.9 ** np.arange(n) + 1e-6).astype(dtype)


def threaded_input_for(name):
    return suited(name, threaded_input(300, 100)) if name in SPECIALISED else threaded_input()


def exit_code_of_a_forked_child(names=tuple(EVERY_FUNCTION)):
    def every_digest():
        return [digest(name, threaded_input_for(name)) for name in names]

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
