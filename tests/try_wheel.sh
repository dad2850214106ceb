#!/usr/bin/env bash
# Usage: tests/try_wheel.sh WHEEL
# Tries a repaired wheel as a user gets it: in a new environment outside the checkout, with nothing
# else on the path, and so no compiler.
set -euo pipefail
wheel=$(realpath "$1")
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
cp -r "$(dirname "$0")/python" "$place/tests"
cd "$place"
"${PYTHON:-python3}" -m venv env
bare() { env -u PYTHONPATH -u PYTHONDONTWRITEBYTECODE PATH="$place/env/bin" python "$@"; }

bare -m pip install -q --no-compile --only-binary :all: "$wheel"
bare - <<'PYTHON'
import pathlib, shutil, rnla

assert not any(map(shutil.which, ["cc", "c++", "gcc", "g++", "clang"]))
maps = pathlib.Path("/proc/self/maps").read_text().split()
runtimes = {pathlib.Path(word) for word in maps if "libgomp" in word or "libomp" in word}
assert [path.parent.name for path in runtimes] == ["rnla.libs"], runtimes
assert abs(rnla.svdvals([[3, 0], [4, 5]]) ** 2 - [45, 5]).max() < 1e-12
rnla.show_config()
PYTHON

bare -m pip install -q --no-compile --only-binary :all: pytest scikit-learn torch==2.13.0
bare -m pytest -q -o markers=$'slow\nsystem' tests/core/test_{runtime,threads,neighbours}.py
