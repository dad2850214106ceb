"""The C++ keeps to the layers of docs/architecture.md."""

import re
from pathlib import Path

import pytest

LIBRARY = Path(__file__).parents[2] / "cpp" / "rnla"
LAYERS = ["core", "kernels", "factor", "operators", "subspace", "solvers"]


def sources(layer):
    found = {path: path.read_text("utf-8") for path in (LIBRARY / layer).rglob("*.?pp")}
    assert found
    return found.items()


@pytest.mark.parametrize("layer", LAYERS)
def test_a_layer_includes_only_those_above_it(layer):
    allowed = {f"rnla/{name}" for name in LAYERS[: LAYERS.index(layer) + 1]}
    for name, text in sources(layer):
        assert set(re.findall(r'#include "(\w+/\w+)', text)) <= allowed, name


def test_methods_do_not_ask_what_the_matrix_is():
    questions = r"\.can\b|passes_dominate|\.bounded|operators/(?!operator\.hpp)"
    assert [name for name, text in sources("subspace") if re.search(questions, text)] == []
