"""What a suite calls to add rows. Set-up is a function, so an unselected row costs nothing."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

from rnla import _core

from .report import Report, Row
from .timing import PATIENCE, ROUNDS, Call, Timing, describe, race
from .workloads import WORKLOADS


class Skip(Exception):
    """Raised during set-up when a row cannot run on this machine."""


def require(package: str) -> None:
    if not find_spec(package):
        raise Skip(f"{package} is not installed")


@dataclass
class Match:
    """rnla against the fastest of some peers."""

    ours: Call
    peers: Callable[[], dict[str, Call]]  # deferred, since importing peers takes seconds
    error: Callable[[Any], float]
    target: float | None = None  # the speed-up required
    aim: float | None = None  # a speed-up hoped for
    max_error: float | None = None  # required of rnla
    error_share: float | None = None  # rnla's error may be at most this part of the peer's
    peers_within: float | None = None  # a peer counts if its error is within this, or rnla's
    against: str | None = None  # the one peer that the target is set against
    patience: float = PATIENCE
    before: Call | None = None

    def fastest(self, ours: Timing, peers: list[Timing]) -> Timing | None:
        peers = [peer for peer in peers if not peer.failure]
        if self.peers_within is not None:
            peers = [peer for peer in peers if peer.error <= max(self.peers_within, ours.error)]
        return min(peers, key=lambda peer: peer.seconds, default=None)

    def describe_target(self) -> str:
        parts = (
            self.target and f"{self.target:g}×",
            self.aim and f"aim {self.aim:g}×",
            self.max_error and f"error ≤ {self.max_error:.2g}",
            self.error_share == 1 and "error no larger",
            self.error_share not in (None, 1) and f"{self.error_share:g} of the error",
        )
        return ", ".join(filter(None, parts))

    def judge(self, ours: Timing, peers: list[Timing]) -> Row:
        row = Row(ours=ours, peers=peers, target=self.describe_target())
        if ours.failure:
            row.verdict = "failed"
            return row
        row.met = None if self.max_error is None else ours.error <= self.max_error
        row.strongest = self.fastest(ours, peers)
        row.rival = self.fastest(ours, [p for p in peers if self.against in (None, p.name)])
        if row.rival is None:
            row.result = "no peer qualifies" if peers else ""
            if self.target and row.met:
                row.met = None  # accuracy alone does not meet a speed target
            return row
        speedup = row.rival.seconds / ours.seconds
        row.result = f"{speedup:.2f}×"
        if self.target:
            accurate = not self.error_share or ours.error <= self.error_share * row.rival.error
            row.met = row.met is not False and accurate and speedup >= self.target
        if self.aim:
            row.aim_met = speedup >= self.aim
        return row


@dataclass
class Bench:
    report: Report
    only: list[str]
    quick: bool
    ours_only: bool
    draws: int
    tuning: bool

    def race(self, calls: dict[str, Call], error: Callable, **options: Any) -> list[Timing]:
        return race(calls, error, rounds=1 if self.quick else ROUNDS, **options)

    def time(self, call: Call, error: Callable, name: str = "rnla", **options: Any) -> Timing:
        """Time one call whose failure leaves nothing to report."""
        (timing,) = self.race({name: call}, error, **options)
        if timing.failure:
            raise RuntimeError(timing.failure)
        return timing

    def measure(
        self, label: str, make_row: Callable[..., Row], *args: Any, slow: bool = False
    ) -> Row | None:
        """Add `make_row(*args)` to the current table, if the row is selected."""
        if (slow and self.quick) or (self.only and not any(part in label for part in self.only)):
            return None
        try:
            row = make_row(*args)
        except Skip as reason:
            row = Row(result=str(reason), verdict="skipped")
        except Exception as exception:  # one row must not cost the whole run
            row = Row(result=describe(exception), verdict="failed")
        row.label = label
        self.report.add(row)
        return row

    def play(self, match: Match) -> Row:
        calls = {"rnla": match.ours} | ({} if self.ours_only else match.peers())
        ours, *peers = self.race(calls, match.error, patience=match.patience, before=match.before)
        return match.judge(ours, peers)

    def compare(
        self, label: str, make_match: Callable[..., Match], *args: Any, slow: bool = False
    ) -> Row | None:
        """Play `make_match(*args)` and add its row, if the row is selected."""

        def make_row() -> Row:
            match = make_match(*args)
            row = self.play(match)
            if hasattr(_core, "time_tasks") and label in (own.label for own in WORKLOADS):
                row.work = _core.time_tasks(match.ours)[1:]
            return row

        return self.measure(label, make_row, slow=slow)
