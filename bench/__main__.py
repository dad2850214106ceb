"""Time rnla beside its peers, and write the tables and plots to a folder."""

import argparse
import importlib
import os
import sys
from pathlib import Path

from . import SUITES, THREADS


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m bench", description=__doc__)
    add = parser.add_argument
    add("suites", nargs="*", metavar="suite", help=f"{', '.join(SUITES)} (default: all)")
    add(
        "--only",
        action="append",
        default=[],
        metavar="SUBSTRING",
        help="run the rows whose label contains this; may be repeated",
    )
    add("--quick", action="store_true", help="one round, without the slowest rows")
    add("--draws", type=int, default=20, help="random problems in the sweep (default: %(default)s)")
    add("--tuning", action="store_true", help="sweep the problems that the plan is tuned on")
    add("--ours-only", action="store_true", help="run no peers")
    add("--out", type=Path, default=Path("build/bench"), metavar="DIR", help="default: %(default)s")
    arguments = parser.parse_args()
    if unknown := set(arguments.suites) - set(SUITES):
        parser.error(f"no suite {', '.join(sorted(unknown))}; choose from {', '.join(SUITES)}")
    return arguments


def main() -> int:
    """Return 1 if rnla raised or no row ran. A missed target is a result, not a failure."""
    arguments = parse_arguments()
    # Thread pools read these as they load, so nothing numerical is imported before this point.
    for library in ("OMP", "OPENBLAS", "MKL"):
        os.environ[f"{library}_NUM_THREADS"] = str(THREADS)
    from .page import write_page
    from .report import Report
    from .runner import Bench

    report = Report(arguments.out)
    bench = Bench(
        report,
        arguments.only,
        arguments.quick,
        arguments.ours_only,
        arguments.draws,
        arguments.tuning,
    )
    for name in arguments.suites or SUITES:
        importlib.import_module(f"{__package__}.{name}").run(bench)
    if not report.rows:
        print("No row was selected.", file=sys.stderr)
        return 1
    report.print_summary()
    print(f"Wrote {write_page(report)}")
    return int(any(row.verdict == "failed" for row in report.rows))


if __name__ == "__main__":
    sys.exit(main())
