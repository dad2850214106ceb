"""The command behind `make wheels` and `make test-wheels`."""

import argparse
import subprocess

from .building import build_sdist, build_wheel
from .inspecting import faults
from .platforms import DIST, PLATFORMS, PYTHONS, Platform
from .trying import try_sdist, try_wheel


def build(platform: Platform, versions: list[str]) -> None:
    for version in versions:
        print(f"== Building for {platform.name}, Python {version}", flush=True)
        wheel = build_wheel(platform, version)
        if found := faults(wheel, platform, version):
            wheel.unlink()
            raise SystemExit("\n".join([f"{wheel.name} is faulty, and was removed:", *found]))


def test(platform: Platform, versions: list[str]) -> None:
    if platform.system == "Darwin":
        print("== The wheel for macOS cannot be run here. It was inspected when it was built")
        return
    for version in versions:
        print(f"== Trying the wheel for {platform.name}, Python {version}", flush=True)
        try_wheel(platform, version, with_tests=version in (versions[0], versions[-1]))
    if platform.name == "linux-x86_64":
        print("== Building the source distribution", flush=True)
        try_sdist(platform, versions[-1])


def main() -> None:
    actions = {"build": build, "test": test}
    names = [platform.name for platform in PLATFORMS]
    parser = argparse.ArgumentParser(prog="python -m tools.wheels", description=__doc__)
    parser.add_argument("action", choices=actions)
    parser.add_argument("--platforms", nargs="+", choices=names, default=names)
    parser.add_argument("--pythons", nargs="+", choices=[*PYTHONS, "all"], default=[])
    options = parser.parse_args()
    chosen = [version for version in PYTHONS if {version, "all"} & set(options.pythons)]

    if options.action == "build":
        DIST.mkdir(exist_ok=True)
        build_sdist()
    for platform in PLATFORMS:
        if platform.name in options.platforms:
            actions[options.action](platform, chosen or list(platform.default_pythons))


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as error:
        raise SystemExit(f"This failed: {' '.join(error.cmd)}") from None
