"""The code in the README, the manual and the docstrings runs. `make docs` runs the tutorials."""

import inspect
import re
import runpy
import sys
from pathlib import Path
from typing import Any

import pytest
from support import assert_examples_run

import rnla
import rnla.sklearn

ROOT = Path(__file__).parents[2]
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
FENCED = re.compile(r"```python\n(.*?)```", re.S)
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in (rnla, rnla.nag, rnla.sklearn)
    for name in package.__all__
    if name != "nag"
}
BLOCKS = [
    pytest.param(source, id=f"{page.name}-{number}")
    for page in PAGES
    for number, source in enumerate(FENCED.findall(page.read_text("utf-8")))
]


@pytest.mark.parametrize("source", BLOCKS)
def test_code_blocks(source, tmp_path, monkeypatch):
    assert "rnla" in source
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("matplotlib.pyplot.show", lambda: None)
    exec(source, {})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8").lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


def test_the_readme_has_the_table_that_the_benchmarks_wrote():
    readme, benchmarks = (
        re.search(r"^\| workload .*?\n\n", (ROOT / page).read_text("utf-8"), re.M | re.S)[0]
        for page in ("README.md", "docs/benchmarks.md")
    )
    assert readme == benchmarks


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_is_in_the_reference_with_an_example_that_runs(name):
    page = (ROOT / "docs/api.md").read_text("utf-8")
    assert f"   {name.removeprefix('rnla.')}\n" in page and f"`{name.split('.')[-1]}`" in page
    assert_examples_run(PUBLIC[name])


@pytest.mark.parametrize("name", [name for name in PUBLIC if not re.search("Result|Warning", name)])
def test_each_argument_has_a_meaning_and_a_type(name):
    listed = re.findall(r"^(\w[\w, ]*)(?: :.*)?\n    ", inspect.getdoc(PUBLIC[name]), re.M)
    for argument in inspect.signature(PUBLIC[name]).parameters.values():
        assert argument.name in ", ".join(listed).split(", ")
        assert argument.annotation not in ("Any", "_Any", Any)


@pytest.mark.slow
def test_demo(monkeypatch, capsys, tmp_path):
    pytest.importorskip("skimage")
    monkeypatch.setattr(sys, "argv", ["demo.py", str(tmp_path / "demo.png")])
    runpy.run_path(str(ROOT / "examples/demo.py"), run_name="__main__")
    row = re.search(r"rnla.svd_truncated .* ms +(\S+)", capsys.readouterr().out)
    assert float(row[1]) < 1e-4
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")
