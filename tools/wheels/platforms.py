"""The platforms, and conda-forge's compilers and Pythons for them."""

import os
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[2]
WORK = CHECKOUT / "build" / "wheels"
DIST = CHECKOUT / "dist"

PYTHONS = ("3.10", "3.11", "3.12", "3.13", "3.14")
GCC = "14"
OLDEST_GLIBC = "2.17"
OLDEST_MACOS = "11.0"


def run(*command: object, env: dict[str, str] | None = None, cwd: Path = CHECKOUT) -> None:
    subprocess.run([str(word) for word in command], env=env, cwd=cwd, check=True)


def require(program: str, source: str) -> str:
    if not (path := shutil.which(program)):
        raise SystemExit(f"{program} is not on the path: install {source}")
    return path


def conda_install(prefix: Path, subdir: str, *packages: str) -> Path:
    done = prefix / "installed"
    if not done.exists() or done.read_text().split() != list(packages):
        shutil.rmtree(prefix, ignore_errors=True)
        micromamba = require("micromamba", "it from conda-forge")
        options = ["--quiet", "--yes", "--no-pyc", "--override-channels", "--channel=conda-forge"]
        env = os.environ | {"CONDA_OVERRIDE_OSX": OLDEST_MACOS}
        run(micromamba, "create", *options, "--platform", subdir, "-p", prefix, *packages, env=env)
        done.write_text(" ".join(packages))
    return prefix


@dataclass(frozen=True)
class Platform:
    name: str
    system: str  # as CMake has it
    processor: str
    subdir: str  # as conda has it
    triple: str  # as its compiler has it
    tag: str
    module_suffix: str
    default_pythons: tuple[str, ...] = ("3.11",)

    def python(self, version: str) -> Path:
        return conda_install(WORK / self.name / version, self.subdir, f"python={version}")

    def gcc(self) -> Path:
        """For Linux. It runs here, and links against the oldest glibc."""
        packages = f"gxx_impl_{self.subdir}={GCC}", f"sysroot_{self.subdir}={OLDEST_GLIBC}"
        return conda_install(WORK / self.name / "gcc", "linux-64", *packages)

    def module(self, version: str) -> str:
        return "_core" + self.module_suffix.format(version.replace(".", ""))

    def wheels(self, version: str) -> list[Path]:
        return sorted(DIST.glob(f"rnla-*-{abi(version)}-*{self.tag}*.whl"))


def abi(version: str) -> str:
    return "cp" + version.replace(".", "")


def _linux(processor: str, subdir: str, default_pythons: tuple[str, ...]) -> Platform:
    return Platform(
        name=f"linux-{processor}",
        system="Linux",
        processor=processor,
        subdir=subdir,
        triple=f"{processor}-conda-linux-gnu",
        tag=f"manylinux_{OLDEST_GLIBC.replace('.', '_')}_{processor}",
        module_suffix=f".cpython-{{}}-{processor}-linux-gnu.so",
        default_pythons=default_pythons,
    )


PLATFORMS = (
    _linux("x86_64", "linux-64", PYTHONS),
    _linux("aarch64", "linux-aarch64", ("3.11",)),
    Platform(
        name="windows",
        system="Windows",
        processor="AMD64",
        subdir="win-64",
        triple="x86_64-windows-gnu",
        tag="win_amd64",
        module_suffix=".cp{}-win_amd64.pyd",
    ),
    Platform(
        name="macos",
        system="Darwin",
        processor="arm64",
        subdir="osx-arm64",
        triple=f"aarch64-macos.{OLDEST_MACOS}",
        tag=f"macosx_{OLDEST_MACOS.replace('.', '_')}_arm64",
        module_suffix=".cpython-{}-darwin.so",
    ),
)
