"""Fresh interpreters, and their memory."""

import contextlib
import inspect
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and Linux's limits")


def run_python(source, env=None, timeout=120):
    """Run source in a fresh interpreter and return what it prints. None unsets a variable."""
    env = {**os.environ, **(env or {})}
    env["PYTHONPATH"] = os.pathsep.join(
        filter(None, [str(Path(__file__).parents[1]), env.get("PYTHONPATH")])
    )
    done = subprocess.run(
        [sys.executable, "-X", "faulthandler", "-c", source],
        env={name: str(value) for name, value in env.items() if value is not None},
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
        # On Windows, Ctrl-C reaches every process of a console, so each gets its own.
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def isolated(function, *args, **options):
    """Call a module-level function in a fresh interpreter. Its result travels as JSON."""
    source = (
        f"import json, sys; sys.path.append({str(Path(inspect.getfile(function)).parent)!r})\n"
        f"from {function.__module__} import {function.__name__} as function\n"
        f"print(json.dumps(function(*{args!r})))"
    )
    return json.loads(run_python(source, **options).splitlines()[-1])


def memory(field):
    """A line of /proc/self/status, in bytes."""
    lines = dict(line.split(":", 1) for line in Path("/proc/self/status").read_text().splitlines())
    return 1024 * int(lines[field].split()[0])


def cap_memory_growth(extra):
    """Let this process allocate only `extra` more bytes, for good or for a `with` block."""
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_DATA)
    lifting = contextlib.ExitStack()
    lifting.callback(resource.setrlimit, resource.RLIMIT_DATA, (soft, hard))
    resource.setrlimit(resource.RLIMIT_DATA, (memory("VmData") + extra, hard))
    with pytest.raises(MemoryError):
        np.empty(2 * extra + 2**26, np.uint8)
    return lifting
