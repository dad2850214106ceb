"""The rows of a run, printed with their targets as they finish."""

import contextlib
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .timing import Timing


@dataclass
class Row:
    label: str = ""
    ours: Timing | None = None
    peers: list[Timing] = field(default_factory=list)
    rival: Timing | None = None  # the peer that the target refers to
    result: str = ""
    target: str = ""
    met: bool | None = None
    aim_met: bool | None = None
    verdict: str = ""  # "failed" or "skipped", where there is nothing to judge
    strongest: Timing | None = None  # the peer that the page compares with
    memory: str = ""
    figures: dict[str, str] = field(default_factory=dict)  # further columns
    work: tuple[float, float] | None = None  # flops and bytes, where the build counts them
    detail: str = ""  # for the console alone

    @property
    def outcome(self) -> str:
        judged = (("", self.met), ("aim ", self.aim_met))
        return self.verdict or ", ".join(
            what + ("met" if met else "missed") for what, met in judged if met is not None
        )

    @property
    def speedup(self) -> float | None:
        return self.strongest.seconds / self.ours.seconds if self.ours and self.strongest else None

    @property
    def is_loss(self) -> bool:
        """Whether another library is faster."""
        return (self.speedup or 1) < 1 and not self.strongest.name.startswith("rnla")


@dataclass
class Section:
    title: str
    note: str
    published: bool  # otherwise the page shows only its summary and its losses
    rows: list[Row] = field(default_factory=list)
    summary: str = ""
    images: list[str] = field(default_factory=list)


class Report:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)  # now, so that a bad path costs no run
        self.sections: list[Section] = []
        self._start = time.perf_counter()

    @property
    def rows(self) -> list[Row]:
        return [row for section in self.sections for row in section.rows]

    @property
    def minutes(self) -> float:
        return (time.perf_counter() - self._start) / 60

    def section(self, title: str, note: str, published: bool = True) -> Section:
        self.sections.append(Section(title, note, published))
        return self.sections[-1]

    def add(self, row: Row) -> None:
        section = self.sections[-1]
        if not section.rows:
            print(f"\n{section.title}\n{'-' * len(section.title)}")
        section.rows.append(row)
        print(f"{self.minutes:4.1f} {_line(row)}")
        for peer in row.peers:
            print(f"       {'*' if peer is row.rival else ' '} {peer}")
        for line in ("; ".join(map(": ".join, row.figures.items())), row.detail):
            if line:
                print(f"         {line}")
        sys.stdout.flush()

    def print_summary(self) -> None:
        print("\nShort of a target or an aim\n---------------------------")
        for row in self.rows:
            if row.verdict or False in (row.met, row.aim_met):
                print(_line(row))
        judged = [row.met for row in self.rows if row.met is not None]
        print(f"\n{sum(judged)} of {len(judged)} targets met, in {self.minutes:.1f} minutes.")

    def save(self, figure: Any, name: str, title: str) -> str:
        """Write img/NAME.png, and return the Markdown that shows it."""
        (self.folder / "img").mkdir(exist_ok=True)
        figure.savefig(self.folder / "img" / f"{name}.png", dpi=100)
        return f"![{title}](img/{name}.png)"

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
        self.sections[-1].images.append(self.save(figure, name, title))


def spread_of_speedups(rows: list[Row]) -> str:
    if not (speedups := [row.speedup for row in rows if row.speedup]):
        return ""
    low, middle, high = np.quantile(speedups, [0.1, 0.5, 0.9])
    return (
        f"Over {len(speedups)} cases the median speed-up is {middle:.1f}×, and four in five lie "
        f"between {low:.1f}× and {high:.1f}×. [Losses](#losses) has those under 1×."
    )


def _line(row: Row) -> str:
    ours = str(row.ours or "").removeprefix("rnla: ")
    target = f"[{row.target}]" if row.target else ""
    return f"{row.label:<46} {ours:<18} {row.result:>8}  {target} {row.outcome} {row.memory}"
