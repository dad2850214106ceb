"""The rows that lead the page and the README: one for each kind of user."""

from typing import NamedTuple

from .limits import share_of_limit
from .report import Report, Row
from .timing import Timing, format_seconds


class Workload(NamedTuple):
    name: str
    task: str
    label: str  # of its row


EMBEDDINGS = Workload(
    "embeddings", "`PCA(64)`, 100000×768 in float32", "PCA(64) 100000x768 means 0.3 float32"
)
COUNTS = Workload("single-cell counts", "`PCA(50)`, sparse 100000×2000", "PCA(50) log counts")
TEXT = Workload("text", "top 50 of sparse 100000×20000", "term-document k=50")
DENSE = Workload("a dense matrix", "top 50 of 8000×4000", "defaults k=50 C order")
STACKS = Workload("stacks", "`svd` of 50000 matrices of 8×8", "svd 50000 of 8x8")
LEAST_SQUARES = Workload("least squares", "`lstsq`, 100000×1000", "lstsq 100000x1000, condition 10")
WORKLOADS = (EMBEDDINGS, COUNTS, TEXT, DENSE, STACKS, LEAST_SQUARES)

Measured = list[tuple[Workload, Row]]


def measured(report: Report) -> Measured:
    rows = {row.label: row for row in report.rows if row.speedup}
    return [(workload, rows[workload.label]) for workload in WORKLOADS if workload.label in rows]


def records(found: Measured) -> list[dict[str, str]]:
    return [
        {
            "workload": workload.name,
            "task": workload.task,
            "rnla": format_seconds(row.ours.seconds),
            "the fastest peer": f"{row.strongest.name}, {format_seconds(row.strongest.seconds)}",
            "faster by": f"{row.speedup:.1f}×",
            "reaches": share_of_limit(*row.work, row.ours.seconds) if row.work else "",
        }
        for workload, row in found
    ]


def _contenders(row: Row) -> list[Timing]:
    return [row.ours, *sorted((p for p in row.peers if not p.failure), key=lambda p: p.seconds)]


def picture(report: Report, found: Measured) -> str:
    from matplotlib.figure import Figure

    heights = [len(_contenders(row)) + 0.4 for _, row in found]
    figure = Figure(figsize=(8, 0.2 * sum(heights) + 0.3 * len(found)), layout="constrained")
    axes = figure.subplots(len(found), squeeze=False, height_ratios=heights)[:, 0]
    for ax, (workload, row) in zip(axes, found, strict=True):
        timings = _contenders(row)
        colours = ["#1f6fb4"] + ["#b8bec6"] * (len(timings) - 1)
        bars = ax.barh([t.name for t in timings], [t.seconds for t in timings], color=colours)
        labels = [f"{format_seconds(t.seconds)}, error {_size(t.error)}" for t in timings]
        ax.bar_label(bars, labels, padding=4, fontsize=9)
        ax.set(xticks=[], xlim=(0, 1.4 * max(t.seconds for t in timings)), frame_on=False)
        ax.set_title(
            f"{workload.name}: {workload.task.replace('`', '')}", loc="left", size=10, weight="bold"
        )
        ax.tick_params(length=0, labelsize=9)
        ax.invert_yaxis()
    return report.save(figure, "workloads", "The time and error of each library, by workload")


def _size(error: float) -> str:
    return f"{error:.0e}" if error else "at rounding"
