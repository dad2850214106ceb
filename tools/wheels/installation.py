"""A platform's own Python, outside the checkout and with no compiler on its path."""

import shlex
import shutil
from pathlib import Path
from subprocess import PIPE, STDOUT, CalledProcessError, Popen

from .platforms import WORK, Platform, conda_install, require, run


class Installation:
    def __init__(self, platform: Platform, version: str, place: Path):
        self.place, self.version = place, version
        self.env = {"PATH": str(place), "HOME": str(place), "LANG": "C.UTF-8"}
        prefix = conda_install(place / "python", platform.subdir, f"python={version}")
        self.site = prefix / "lib" / f"python{version}" / "site-packages"
        if platform.system == "Windows":
            self._run_under_wine(prefix)
        elif platform.processor != "x86_64":
            self._run_under_qemu(prefix, platform)
        else:
            self.command, self.target = [prefix / "bin" / "python"], "x86_64-manylinux_2_28"

    def _run_under_wine(self, prefix: Path) -> None:
        # micromamba makes this for Linux, and Python 3.10 would take it for Lib.
        shutil.rmtree(prefix / "lib", ignore_errors=True)
        self.command = [Path(require("wine", "Debian's wine")), prefix / "python.exe"]
        self.site, self.target = prefix / "Lib" / "site-packages", "x86_64-pc-windows-msvc"
        self.env |= {
            "PATH": "/usr/bin",  # for Wine's own script: Windows programs see WINEPATH
            "WINEPATH": str(prefix / "Library" / "bin"),
            "WINEPREFIX": str(WORK / "wine"),
            "WINEDEBUG": "-all",
            # Wine's C runtime lacks functions that NumPy calls. Microsoft's comes with the Python.
            "WINEDLLOVERRIDES": "ucrtbase=n,b",
        }

    def _run_under_qemu(self, prefix: Path, platform: Platform) -> None:
        """On the oldest glibc that the wheel claims, and a CPU with no more than Armv8.0."""
        qemu = require(f"qemu-{platform.processor}", "Debian's qemu-user")
        sysroot = platform.gcc() / platform.triple / "sysroot"
        # Python takes the script for itself, so its subprocesses are emulated too.
        script = prefix / "bin" / "emulated"
        words = [qemu, "-cpu", "cortex-a72", "-L", sysroot, "-0", script, prefix / "bin" / "python"]
        script.write_text(f'#!/bin/sh\nexec {shlex.join(map(str, words))} "$@"\n')
        script.chmod(0o755)
        self.command, self.target = [script], f"{platform.processor}-manylinux_2_17"

    def add(self, *packages: str) -> None:
        """Installs from this side, which is much quicker than an emulated pip."""
        options = ["--python-version", self.version, "--python-platform", self.target]
        options += ["--quiet", "--only-binary=:all:", "--target"]
        run("uv", "pip", "install", *options, self.site, *packages)

    def python(self, *arguments: object) -> None:
        # Under Wine, Python does not start if a standard stream is a file.
        command = [str(word) for word in (*self.command, *arguments)]
        with Popen(
            command, env=self.env, cwd=self.place, stdin=PIPE, stdout=PIPE, stderr=STDOUT
        ) as child:
            assert child.stdout
            for line in child.stdout:
                print(line.decode(errors="replace").rstrip(), flush=True)
        if child.returncode:
            raise CalledProcessError(child.returncode, command)
