"""Cross-builds. A platform keeps one build tree, so another Python compiles only the bindings."""

import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from .platforms import CHECKOUT, DIST, OLDEST_MACOS, WORK, Platform, abi, conda_install, run


def build_sdist() -> None:
    for old in DIST.glob("rnla-*.tar.gz"):
        old.unlink()
    run(sys.executable, "-m", "build", "--quiet", "--sdist", "--no-isolation", "--outdir", DIST)


def build_wheel(platform: Platform, version: str) -> Path:
    definitions = {
        "CMAKE_SYSTEM_NAME": platform.system,
        "CMAKE_SYSTEM_PROCESSOR": platform.processor,
        "RNLA_WERROR": "ON",
        **_compiler(platform),
        **_python(platform, version),
    }
    # Only auditwheel may call a wheel manylinux.
    tag = f"linux_{platform.processor}" if platform.system == "Linux" else platform.tag
    settings = {
        "build-dir": WORK / platform.name / "cpp",
        "wheel.tags": f"{abi(version)}-{abi(version)}-{tag}",
        "cmake.python-hints": "false",
        "install.strip": platform.system == "Linux",  # the others are stripped as they are linked
        **{f"cmake.define.{name}": value for name, value in definitions.items()},
    }
    for old in platform.wheels(version):
        old.unlink()
    with TemporaryDirectory() as folder:
        options = [f"--config-settings={name}={value}" for name, value in settings.items()]
        options += ["--quiet", "--no-deps", "--no-build-isolation", "--wheel-dir"]
        run(sys.executable, "-m", "pip", "wheel", *options, folder, CHECKOUT)
        [built] = Path(folder).iterdir()
        if platform.system == "Linux":
            _repair(platform, built)
        else:
            (DIST / built.name).write_bytes(built.read_bytes())
    [wheel] = platform.wheels(version)
    return wheel


def _compiler(platform: Platform) -> dict[str, object]:
    if platform.system == "Linux":
        return {
            "CMAKE_CXX_COMPILER": platform.gcc() / "bin" / f"{platform.triple}-g++",
            # An old system's libstdc++ lacks what a new GCC calls. libgcc stays shared, since glibc
            # unwinds an ending thread with the system's.
            "CMAKE_MODULE_LINKER_FLAGS": "-static-libstdc++ -Wl,--gc-sections",
        }
    definitions: dict[str, object] = {
        "CMAKE_TOOLCHAIN_FILE": CHECKOUT / "cmake" / "zig.cmake",
        "CMAKE_CXX_COMPILER_TARGET": platform.triple,
    }
    if platform.system == "Darwin":
        lld = conda_install(WORK / platform.name / "lld", "linux-64", "lld")
        definitions |= {
            "CMAKE_OSX_DEPLOYMENT_TARGET": OLDEST_MACOS,
            "CMAKE_PROJECT_INCLUDE": CHECKOUT / "cmake" / "lld-macos.cmake",
            "CMAKE_INSTALL_NAME_TOOL": "false",  # CMake insists on one, and never calls it
            "RNLA_LLD": lld / "bin" / "ld64.lld",
        }
    return definitions


def _python(platform: Platform, version: str) -> dict[str, object]:
    prefix = platform.python(version)
    definitions: dict[str, object] = {
        "Python_EXECUTABLE": sys.executable,
        "Python_INCLUDE_DIR": next((prefix / "include").rglob("Python.h")).parent,
        "PYBIND11_USE_CROSSCOMPILING": "ON",
        "PYTHON_MODULE_EXTENSION": platform.module(version).removeprefix("_core"),
        "PYTHON_MODULE_DEBUG_POSTFIX": "",
        "PYTHON_IS_DEBUG": "OFF",
    }
    if platform.system == "Windows":
        definitions["Python_LIBRARY"] = prefix / "libs" / f"python{version.replace('.', '')}.lib"
    return definitions


def _repair(platform: Platform, wheel: Path) -> None:
    """Copies libgomp in, and fails if the result asks more of a system than its tag allows."""
    [libgomp] = (platform.gcc() / "lib" / "gcc" / platform.triple).glob("*/libgomp.so")
    env = os.environ | {"AUDITWHEEL_LD_LIBRARY_PATH": str(libgomp.resolve().parent)}
    run(sys.executable, "-m", "auditwheel", "repair", "--wheel-dir", DIST, wheel, env=env)
