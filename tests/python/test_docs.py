"""The code in the README, the manual, the docstrings and examples/ runs."""

import re
import runpy
import sys
from pathlib import Path

import pytest
from support import assert_examples_run

import rnla

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"```python\n(.*?)```", re.S)
BLOCKS = [
    pytest.param(source, id=f"{page.name}-{number}")
    for page in PAGES
    for number, source in enumerate(FENCED.findall(page.read_text("utf-8")))
]


@pytest.mark.parametrize("source", BLOCKS)
def test_code_blocks(source, tmp_path, monkeypatch):
    assert "rnla" in source
    monkeypatch.chdir(tmp_path)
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


@pytest.mark.parametrize(
    "name", [name for name in rnla.__all__ if ">>>" in (getattr(rnla, name).__doc__ or "")]
)
def test_docstring_examples(name):
    assert_examples_run(getattr(rnla, name))


def run_example(name, monkeypatch, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    runpy.run_path(str(ROOT / "examples" / name), run_name="__main__")


def test_latent_semantic_analysis_finds_the_subject(monkeypatch, capsys):
    run_example("lsa.py", monkeypatch, "violin")
    related = re.search(r"Related terms: (.*)", capsys.readouterr().out)[1].split()
    music = "violin melody chord orchestra tempo piano rhythm concert sonata cello score composer"
    assert len(related) == 8 and set(related) <= set(music.split())


@pytest.mark.slow
def test_demo(monkeypatch, capsys, tmp_path):
    pytest.importorskip("skimage")
    run_example("demo.py", monkeypatch, str(tmp_path / "demo.png"))
    row = re.search(r"rnla.svd_truncated .* ms +(\S+)", capsys.readouterr().out)
    assert float(row[1]) < 1e-4
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "found"),
    [
        ("single_cell.py", r"\n4 components stand"),
        ("eofs.py", r"(?s)(correlation of (0\.9|1\.0).*){2}"),
        ("genotypes.py", r"\n3 components stand"),
        ("vibration.py", r"and 3 rigid-body modes\nThe others ring at 3\d\d,"),
        ("ratings.py", r"Rank 5 is best: .* 0\.5\d stars,\nand has 0\.5\d"),
        ("imputation.py", r'"fit" is at best 0\.4'),
        ("kernel.py", r"rnla's Nystroem leaves out \de-0[6-9]"),
        ("pod.py", r"between the meshes by \de-0[4-9]"),
    ],
)
def test_examples_find_what_was_put_in(name, found, monkeypatch, capsys, tmp_path):
    run_example(name, monkeypatch, str(tmp_path / "picture.png"))
    assert re.search(found, capsys.readouterr().out)
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")
