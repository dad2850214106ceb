"""The command behind `make wheels` and `make test-wheels`."""

import argparse
import subprocess

from .building import build_sdist, build_wheel
from .platforms import DIST, PLATFORMS, PYTHONS


def main() -> None:
    names = [platform.name for platform in PLATFORMS] + ["sdist"]
    parser = argparse.ArgumentParser(prog="python -m tools.wheels", description=__doc__)
    parser.add_argument("action", choices=["build", "test"])
    parser.add_argument("--platforms", nargs="+", choices=names, default=names)
    parser.add_argument("--pythons", nargs="+", choices=[*PYTHONS, "all"])
    options = parser.parse_args()
    pythons = PYTHONS if "all" in (options.pythons or ()) else options.pythons

    DIST.mkdir(exist_ok=True)
    for platform in PLATFORMS:
        if platform.name in options.platforms:
            for version in pythons or platform.default_pythons:
                print(f"== {options.action}: {platform.name}, Python {version}", flush=True)
                build_wheel(platform, version)
    if "sdist" in options.platforms:
        build_sdist()


if __name__ == "__main__":
    try:
        main()
    except subprocess.CalledProcessError as error:
        raise SystemExit(f"failed: {' '.join(error.cmd)}") from None
