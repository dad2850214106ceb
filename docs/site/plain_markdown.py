"""Lets the pages stay plain Markdown, which reads well in a clone, and makes a site of them.

- Links to the top of the repository and to examples/ lead to the pages made of those.
- What only the site needs, such as its menus, stands in comments that start with `<!-- site`.
- The paragraph after `<!-- plain -->` is left out, since the site has something better.
- `<!-- output -->` runs the block of code above it, and shows what that prints and draws.
- A public name in backticks leads to its reference page.
"""

import contextlib
import io
import re
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

import rnla
import rnla.sklearn

REWRITES = {
    r"\]\(\.\./examples/(\w+)\.py\)": r"](tutorials/\1.rst)",
    r"\]\((?:\.\./)?examples\)": "](tutorials/index.rst)",
    r"\]\((?:docs/|\.\./)([\w-]+\.md)": r"](\1",
    r"(?s)<!-- plain -->.*?\n\n": "",
    r"(?s)<!-- site\n(.*?)-->": r"\1",
}
PUBLIC = {
    name: f"{package.__name__}.{name}"
    for package in (rnla.sklearn, rnla.nag, rnla)
    for name in package.__all__
    if name != "nag"
}
TUTORIALS = "table images text on_disk pod vibration ratings genotypes single_cell kernel".split()


def in_order(script: str) -> int:
    return TUTORIALS.index(Path(script).stem)


def with_output(code: str, picture: Path) -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        exec(code, {})
    plt.savefig(picture, dpi=150, bbox_inches="tight")
    plt.close("all")
    drawn = f"```{{image}} {picture.name}\n:alt: What the code draws\n:width: 30rem\n```"
    return f"```python\n{code}```\n\n```text\n{printed.getvalue()}```\n\n{drawn}"


def adapt(app: Sphinx, page: str, source: list[str]) -> None:
    for pattern, replacement in REWRITES.items():
        source[0] = re.sub(pattern, replacement, source[0])
    source[0] = re.sub(
        r"```python\n([^`]*)```\n\n<!-- output -->",
        lambda found: with_output(found[1], Path(app.srcdir, f"{page}.png")),
        source[0],
    )


def link_public_names(app: Sphinx, tree: nodes.document) -> None:
    for code in list(tree.findall(nodes.literal)):
        name = code.astext().partition("(")[0]
        if name in PUBLIC and type(code.parent) in (nodes.paragraph, nodes.strong):
            link = pending_xref(refdomain="py", reftype="obj", reftarget=PUBLIC[name])
            code.replace_self(link)
            link += code


def is_not_ours(app: Sphinx, what: str, name: str, member: Any, *_: Any) -> bool:
    """scikit-learn documents the methods that the estimators inherit."""
    module = getattr(getattr(member, "fget", member), "__module__", None) or ""
    return name.startswith("_") or not module.startswith("rnla")


def without_signature(app: Sphinx, what: str, name: str, *_: Any) -> tuple[str, None] | None:
    """Users get results, and do not make them."""
    return ("", None) if what == "class" and name.endswith("Result") else None


def setup(app: Sphinx) -> None:
    app.connect("source-read", adapt)
    app.connect("doctree-read", link_public_names)
    app.connect("autodoc-process-signature", without_signature)
    app.connect("autodoc-skip-member", is_not_ours)
