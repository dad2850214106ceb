"""The CPU quota, in a mount namespace where the test makes up the control groups' files."""

import os
import subprocess
import sys

import pytest
from support import linux_only

pytestmark = [pytest.mark.slow, linux_only]

ONE_CPU = """
mount -t tmpfs none /sys/fs/cgroup && cd /sys/fs/cgroup && mkdir cpu,cpuacct &&
echo 100000 | tee cpu,cpuacct/cpu.cfs_quota_us > cpu,cpuacct/cpu.cfs_period_us &&
echo 4:cpuacct,cpu:/ > groups && mount --bind groups /proc/$$/cgroup && cd / && exec "$@"
"""


def confined(*command, threads=None):
    env = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
    if threads is not None:
        env["OMP_NUM_THREADS"] = threads
    line = ["unshare", "--mount", "--map-root-user", "sh", "-c", ONE_CPU, "sh", *command]
    return subprocess.run(line, env=env, capture_output=True, text=True, timeout=120, check=False)


@pytest.fixture(autouse=True, scope="module")
def a_quota_can_be_made_up():
    try:
        possible = confined("true").returncode == 0
    except FileNotFoundError:
        possible = False
    if not possible or len(os.sched_getaffinity(0)) < 2:
        pytest.skip("needs a mount namespace and two CPUs")


def threads_after(source, threads=None):
    done = confined(
        sys.executable, "-c", f"{source}\nprint(rnla._core.thread_count())", threads=threads
    )
    assert done.returncode == 0, done.stderr
    return int(done.stdout)


@pytest.mark.parametrize(("threads", "expected"), [(None, 1), ("", 1), ("none", 1), ("2", 2)])
def test_the_quota_holds_unless_a_count_is_set(threads, expected):
    assert threads_after("import rnla", threads) == expected


def test_a_limit_at_import_does_not_outlast_itself():
    pytest.importorskip("sklearn")  # it loads an OpenMP runtime for the limit to act on
    source = (
        "import ctypes.util, sklearn, threadpoolctl\n"
        "ctypes.CDLL(ctypes.util.find_library('gomp'))\n"
        "with threadpoolctl.threadpool_limits(1): import rnla"
    )
    assert threads_after(source) == 1
