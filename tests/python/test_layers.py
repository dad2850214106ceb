"""The sources keep to the layers of docs/architecture.md."""

import ast
import re
from functools import partial
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
LIBRARY = ROOT / "cpp" / "rnla"
LAYERS = "core kernels factor matrix reductions operators subspace certificates solvers".split()


def offences(check, paths):
    """What `check` finds in each file's text."""
    paths = list(paths)
    assert paths
    found = {path.relative_to(ROOT).as_posix(): check(path.read_text("utf-8")) for path in paths}
    return {name: own for name, own in found.items() if own}


def sources(layer):
    return (LIBRARY / layer).rglob("*.?pp")


def code_of(text):
    return re.sub(r"//.*", "", text)


def later_layers(text, layer="factor"):
    allowed = {f"rnla/{name}" for name in LAYERS[: LAYERS.index(layer) + 1]}
    return set(re.findall(r'#include ["<](rnla/\w+|bindings|\.\.)', text)) - allowed


def kinds_of_storage(text):
    headers = r"operators/(?:dense|sparse|lazy|callback|panel_operator)\.hpp"
    names = r"\b(?:LazyMatrix|CallbackMatrix|resident|imply_basis)\b"
    return re.findall(f"{headers}|{names}", code_of(text))


def layouts(text):
    return re.findall(r"\b(?:is_sparse|is_by_rows|panel)\(", code_of(text))


def more_than_products(text):
    return re.findall(
        r"\.can\b|\.bounded\b|operators/(?!operator\.hpp|profile\.hpp)\w+", code_of(text)
    )


def operators(text):
    return re.findall(r"\b\w*Operator(?:Ptr)?\b", code_of(text))


def verdicts(text):
    """The lines that assign to a name, an attribute or an item called "converged"."""
    nodes = list(ast.walk(ast.parse(text)))
    # A dataclass declares its fields.
    fields = {
        getattr(line, "target", None)
        for n in nodes
        if isinstance(n, ast.ClassDef)
        for line in n.body
    }
    return [
        node.lineno
        for node in nodes
        if isinstance(node, ast.Name | ast.Attribute | ast.Subscript)
        and node not in fields
        and isinstance(node.ctx, ast.Store)
        and re.search(r"(\bconverged|\['converged'\])$", ast.unparse(node))
    ]


def test_every_folder_is_a_layer():
    assert {path.name for path in LIBRARY.iterdir() if path.is_dir()} == set(LAYERS)


def test_a_layer_includes_only_those_before_it():
    for layer in LAYERS:
        assert offences(partial(later_layers, layer=layer), sources(layer)) == {}


def test_no_algorithm_knows_where_the_matrix_is():
    paths = [*sources("subspace"), *sources("certificates"), *sources("solvers")]
    assert offences(kinds_of_storage, paths) == {}


def test_only_those_that_factor_rows_ask_how_they_are_stored():
    paths = [*sources("subspace"), *sources("solvers")]
    of_products = [path for path in paths if not re.search("least_squares|streaming", str(path))]
    assert offences(layouts, of_products) == {}


def test_methods_do_not_ask_what_the_matrix_can_do():
    assert offences(more_than_products, sources("subspace")) == {}


def test_plans_take_no_operator():
    assert offences(operators, LIBRARY.rglob("plan.?pp")) == {}


def test_only_the_core_says_what_has_converged():
    assert offences(verdicts, (ROOT / "python" / "rnla").rglob("*.py")) == {}


@pytest.mark.parametrize(
    ("check", "breach"),
    [
        (later_layers, '#include "rnla/matrix/panel.hpp"'),
        (kinds_of_storage, '#include "rnla/operators/lazy.hpp"'),
        (layouts, "if (a.panel.is_sparse()) return;"),
        (more_than_products, "if (op.profile().can.copy_entries) return;"),
        (operators, "Plan(const Operator<T>& op);"),
        (operators, "Plan(OperatorPtr<T> op);"),
        (verdicts, "converged = True"),
        (verdicts, "result.converged &= False"),
        (verdicts, 'fields["converged"], error = False, 1'),
    ],
)
def test_each_check_can_fail(check, breach):
    assert check(breach)
