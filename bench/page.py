"""benchmarks.md, for users: times, errors, peers and the method. Targets stay on the console."""

import re
import shlex
import sys
import textwrap
from pathlib import Path

from . import THREADS, workloads
from .limits import bandwidth, dgemm_flops
from .machine import describe_machine
from .report import Report, Row, Section
from .timing import BURST, DISTURBED, LONGEST_RETRIED, PATIENCE, ROUNDS

METHOD = f"""\
- The contenders take turns on the same input and the same {THREADS} threads. Each waits until the
  previous library's threads have stopped spinning.
- A time is the best of up to {ROUNDS} rounds. A contender gets no further round once it has used
  {PATIENCE} s (less in the sweeps), so the slowest run once. Calls under {BURST * 1e3:.0f} ms are
  repeated within a round. A round of up to {LONGEST_RETRIED:g} s is run again if the virtual
  machine's host took {DISTURBED:.0%} of the CPUs. Ratios still move by a third from run to run.
- A cell gives the time and then the error, and each table says which error. The speed-up is over
  the peer in bold: the fastest whatever its error, unless the table says otherwise. Under 1×, rnla
  is slower.
- PyTorch, scanpy, scranpy and scikit-learn-intelex, and R's softImpute, run where installed.
- SciPy's `svds` (ARPACK, PROPACK) is asked for the same residual as rnla, not for its default of
  working precision, and PROPACK may take more steps than by default.
- Dense test matrices are a chosen spectrum between random orthogonal factors (two rounds of
  permutation, signs and a DCT), so their singular values are known. They are float64 and in C
  order unless the row says otherwise."""


def write_page(report: Report) -> Path:
    parts = [
        "# Benchmarks",
        _wrap(
            f"Every figure here comes from one run of `{_command()}`, which `make bench` calls. "
            f"It took {report.minutes:.0f} minutes. `python -m bench --help` shows how to run a "
            "part."
        ),
        *_workloads(report),
        *_losses(report),
        "## Method",
        METHOD,
        "## Machine",
        _table([{"item": item, "value": value} for item, value in describe_machine().items()]),
        *(part for section in report.sections for part in _section(section)),
    ]
    path = report.folder / "benchmarks.md"
    path.write_text("\n\n".join(parts) + "\n", encoding="utf-8")
    return path


def _workloads(report: Report) -> list[str]:
    if not (found := workloads.measured(report)):
        return []
    return [
        "## By workload",
        _wrap(
            "The matrices are generated, and the tables further down describe them. The last "
            "column is the share that the whole call reaches of the nearer of the machine's two "
            f"limits: {dgemm_flops() / 1e9:.0f} Gflop/s, which is dgemm's rate on large matrices, "
            f"and {bandwidth() / 1e9:.0f} GB/s, which is dgemv's. The kernels count their own "
            "work, and a flop in single precision counts half."
        ),
        _table(workloads.records(found)),
        workloads.picture(report, found),
    ]


def _losses(report: Report) -> list[str]:
    losses = [
        {"section": section.title} | _cells(row) | {"peers": str(row.strongest), "memory": ""}
        for section in report.sections
        for row in section.rows
        if row.is_loss
    ]
    if not losses:
        return []
    why = "[Performance](performance.md#where-it-loses) says why."
    return ["## Losses", f"Every case in which another library was faster. {why}", _table(losses)]


def _section(section: Section) -> list[str]:
    rows = [_cells(row) for row in section.rows if section.published]
    body = [rows and _table(rows), _wrap(section.summary), *section.images]
    return [f"## {section.title}", _wrap(section.note), *filter(None, body)] if any(body) else []


def _cells(row: Row) -> dict[str, str]:
    peers = (f"**{peer}**" if peer is row.strongest else str(peer) for peer in row.peers)
    return {
        "case": row.label,
        "rnla": str(row.ours or "").removeprefix("rnla: "),
        "peers": "<br>".join(peers),
        "result": f"{row.speedup:.{1 if row.speedup > 2 else 2}f}×" if row.speedup else row.result,
        "memory": row.memory,
    } | row.figures


def _wrap(text: str) -> str:
    return textwrap.fill(text, 100, break_on_hyphens=False)


def _table(records: list[dict[str, str]]) -> str:
    """A Markdown table without the columns that are empty throughout."""
    names = dict.fromkeys(name for record in records for name in record)
    columns = [name for name in names if any(record.get(name) for record in records)]
    body = [[record.get(name, "").replace("|", r"\|") for name in columns] for record in records]
    lines = [columns, ["---"] * len(columns), *body]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _command() -> str:
    """The command line, less the output folder, which means nothing on another machine."""
    return re.sub(
        r" '?--out[ =]('[^']*'|\S+)", "", "python -m " + shlex.join(["bench", *sys.argv[1:]])
    )
