"""Rows on the terminal as they finish, and benchmarks.md with its plots at the end."""

import contextlib
import io
import os
import platform
import re
import shlex
import sys
import textwrap
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_info

import rnla

from . import THREADS
from .timing import BURST, PATIENCE, ROUNDS, Timing

PACKAGES = (
    "numpy",
    "scipy",
    "scikit-learn",
    "fbpca",
    "torch",
    "dask",
    "distributed",
    "h5py",
    "anndata",
    "scanpy",
    "scranpy",
    "scikit-learn-intelex",
)

METHOD = f"""\
- Every ratio comes from one run, with the contenders taken in turn on the same input and the
  same {THREADS} threads. A speed-up is the peer's time over rnla's: under 1×, rnla is slower.
- A time is the best of up to {ROUNDS} rounds. A contender gets no further round once it has used
  {PATIENCE} s (less in the sweeps), so the slowest run once. Calls under {BURST * 1e3:.0f} ms are
  repeated within a round.
- Each round waits until the previous library's threads have stopped spinning.
- A cell reads `name: time, error`, and each table says which error. The peer in bold is the one
  compared. A peer that raises is shown as failed. PyTorch, fbpca, scanpy, scranpy and
  scikit-learn-intelex run where installed.
- SciPy's `svds` (ARPACK, PROPACK) is asked for the same residual as rnla, not for its default of
  working precision, and PROPACK may take more steps than by default.
- Dense test matrices are a chosen spectrum between random orthogonal factors (two rounds of
  permutation, signs and a DCT), so their singular values are known. They are float64 and in C
  order unless the row says otherwise.
- A target is required; an aim is hoped for."""


@dataclass
class Row:
    label: str = ""
    ours: Timing | None = None
    peers: list[Timing] = field(default_factory=list)
    rival: Timing | None = None  # the peer that the speed-up refers to
    result: str = ""
    target: str = ""
    met: bool | None = None
    aim_met: bool | None = None
    verdict: str = ""  # "failed" or "skipped", where there is nothing to judge

    @property
    def outcome(self) -> str:
        judged = (("", self.met), ("aim ", self.aim_met))
        return self.verdict or ", ".join(
            what + ("met" if met else "missed") for what, met in judged if met is not None
        )

    @property
    def is_loss(self) -> bool:
        slower = self.ours and self.rival and self.rival.seconds < self.ours.seconds
        return bool(slower) or self.verdict == "failed" or False in (self.met, self.aim_met)

    def cells(self) -> dict[str, str]:
        peers = (f"**{peer}**" if peer is self.rival else str(peer) for peer in self.peers)
        return {
            "case": self.label,
            "rnla": str(self.ours or "").removeprefix("rnla: "),
            "peers": "<br>".join(peers),
            "result": self.result,
            "target": self.target,
            "outcome": self.outcome,
        }


@dataclass
class Section:
    title: str
    note: str
    rows: list[Row] = field(default_factory=list)
    images: list[str] = field(default_factory=list)

    def markdown(self) -> str:
        table = _table([row.cells() for row in self.rows])
        return "\n\n".join([f"## {self.title}", _wrap(self.note), table, *self.images])


class Report:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)  # now, so that a bad path costs no run
        self.sections: list[Section] = []
        self.start = time.perf_counter()

    @property
    def rows(self) -> list[Row]:
        return [row for section in self.sections for row in section.rows]

    def section(self, title: str, note: str) -> None:
        self.sections.append(Section(title, note))

    def add(self, row: Row) -> None:
        section = self.sections[-1]
        if not section.rows:
            print(f"\n{section.title}\n{'-' * len(section.title)}")
        section.rows.append(row)
        cells = row.cells()
        target = f"[{row.target}]" if row.target else ""
        print(f"{row.label:<46} {cells['rnla']:<18} {row.result:>8}  {target} {row.outcome}")
        for peer in row.peers:
            print(f"    {'*' if peer is row.rival else ' '} {peer}")
        sys.stdout.flush()

    @contextlib.contextmanager
    def plot(self, name: str, title: str, **axis_settings: str) -> Iterator[Any]:
        """Give axes to draw on, then save them as img/NAME.png under the current table."""
        from matplotlib.figure import Figure

        figure = Figure(figsize=(7.2, 4), layout="constrained")
        ax = figure.subplots()
        yield ax
        ax.set(title=title, **axis_settings)
        ax.grid(alpha=0.25)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="small")
        (self.folder / "img").mkdir(parents=True, exist_ok=True)
        figure.savefig(self.folder / "img" / f"{name}.png", dpi=100)
        self.sections[-1].images.append(f"![{title}](img/{name}.png)")

    def write(self) -> None:
        judged = [row.met for row in self.rows if row.met is not None]
        summary = f"{sum(judged)} of {len(judged)} targets met"
        for verdict in ("failed", "skipped"):
            if count := sum(row.verdict == verdict for row in self.rows):
                summary += f"; rows {verdict}: {count}"
        minutes = (time.perf_counter() - self.start) / 60
        losses = [
            {"table": section.title} | row.cells() | {"peers": str(row.rival or "")}
            for section in self.sections
            for row in section.rows
            if row.is_loss
        ]
        parts = [
            "# Benchmarks",
            _wrap(
                f"Every figure here comes from one run of `{_command()}` "
                "(which `make bench` calls). It took "
                f"{minutes:.1f} minutes and wrote this page: {summary}. `python -m bench --help` "
                "shows how to run a part of it."
            ),
            "## Machine",
            _table([{"item": item, "value": value} for item, value in _machine().items()]),
            f"`rnla.show_config()`:\n\n```text\n{_configuration()}\n```",
            "## Method",
            METHOD,
            "## Losses",
            "The rows that miss a target or an aim, or where the peer compared is faster.",
            _table(losses) if losses else "There are none.",
            *(section.markdown() for section in self.sections if section.rows),
        ]
        path = self.folder / "benchmarks.md"
        path.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
        print(f"\n{summary}, in {minutes:.1f} minutes. Wrote {path}")


def _wrap(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False)


def _table(records: list[dict[str, str]]) -> str:
    """A Markdown table without the columns that are empty throughout."""
    columns = [name for name in records[0] if any(record[name] for record in records)]
    body = [[record[name].replace("|", r"\|") for name in columns] for record in records]
    lines = [columns, ["---"] * len(columns), *body]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _command() -> str:
    """The command line, less the output folder, which means nothing on another machine."""
    return re.sub(
        r" '?--out[ =]('[^']*'|\S+)", "", "python -m " + shlex.join(["bench", *sys.argv[1:]])
    )


def _configuration() -> str:
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        rnla.show_config()
    return printed.getvalue().strip()


def _processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()


def _machine() -> dict[str, str]:
    versions = [f"Python {platform.python_version()}", f"rnla {rnla.__version__}"]
    for package in PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    blas = {
        f"{pool['internal_api']} {pool['version']} ({pool.get('architecture', 'unknown')} kernel, "
        f"{pool['num_threads']} threads)"
        for pool in threadpool_info()
        if pool["user_api"] == "blas"
    }
    if forced := os.environ.get("OPENBLAS_CORETYPE"):
        blas.add(f"OPENBLAS_CORETYPE={forced} forces the kernel, which may slow the peers")
    return {
        "processor": f"{_processor()}, {os.cpu_count()} logical cores",
        "system": f"{platform.system()} {platform.machine()}",
        "versions": ", ".join(versions),
        "the peers' BLAS": "; ".join(sorted(blas)),
    }
