"""Tries what is in dist/ as a user gets it."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from .installation import Installation
from .platforms import CHECKOUT, DIST, Platform

NO_COMPILER = """
import shutil
assert not any(map(shutil.which, ["cc", "c++", "gcc", "g++", "clang", "cl"]))
"""
FIRST_CALL = """
import rnla
assert abs(rnla.svdvals([[3, 0], [4, 5]]) ** 2 - [45, 5]).max() < 1e-12
rnla.show_config()
"""


@contextmanager
def _fresh(platform: Platform, version: str) -> Iterator[Installation]:
    with TemporaryDirectory() as folder:
        installation = Installation(platform, version, Path(folder))
        installation.add("pip", "numpy")
        installation.python("-c", NO_COMPILER)
        yield installation


def _install(installation: Installation, *arguments: object) -> None:
    installation.python("-m", "pip", "install", "-q", "--root-user-action=ignore", *arguments)
    installation.python("-c", FIRST_CALL)


def try_wheel(platform: Platform, version: str, *, with_tests: bool) -> None:
    if not (wheels := platform.wheels(version)):
        raise SystemExit(f"dist/ has no wheel for {platform.name} and Python {version}")
    with _fresh(platform, version) as installation:
        _install(installation, "--no-index", *wheels)  # the platform's own pip judges the tags
        if with_tests:
            # The tests of the system would take QEMU hours.
            _run_tests(installation, with_system=platform.processor != "aarch64")


def try_sdist(platform: Platform, version: str) -> None:
    if not (sdist := next(DIST.glob("rnla-*.tar.gz"), None)):
        raise SystemExit("dist/ has no source distribution")
    with _fresh(platform, version) as installation:
        # This machine's compiler, and its way to the package index.
        installation.env = os.environ | {"PATH": os.defpath, "PYTHONPATH": ""}
        _install(installation, sdist)


def _run_tests(installation: Installation, *, with_system: bool) -> None:
    installation.add("--group", "wheel-test")
    shutil.copytree(CHECKOUT / "tests" / "python", installation.place / "tests" / "python")
    shutil.copy(CHECKOUT / "pyproject.toml", installation.place)
    pytest = ["-m", "pytest", "-q", "--numprocesses=auto"]
    installation.python(*pytest, "--quick")
    if with_system:
        installation.python(*pytest, "-m", "system")
