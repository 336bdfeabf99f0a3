"""Run benchmarks and print a table: python -m benchmarks [NAME...]"""

import argparse
import sys
import tempfile
from importlib import import_module
from pathlib import Path

from benchmarks.chart import draw
from benchmarks.harness import HERE, Bench, Failed, Missing, Row

BENCHMARKS = {
    path.stem: import_module(f"benchmarks.{path.stem}")
    for path in sorted(HERE.glob("*.py"))
    if "\ndef run(bench" in path.read_text()
}
LINE = "{:<22}{:>9}{:>8}  {:<8}{:>9}{:>8}{:>8}  {}"


def formatted(row: Row) -> str:
    ours, theirs = (
        (f"{cost.seconds:.2f} s", f"{cost.megabytes:.0f} MB") if cost else ("", "") for cost in (row.ours, row.theirs)
    )
    verdict = f"{row.target}: {'met' if row.met else 'MISSED'}" if row.target else ""
    return LINE.format(row.name, *ours, row.peer, *theirs, f"{row.ratio:.2f}", verdict).rstrip()


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m benchmarks",
        description="Times are medians and memory is the peak. Exits with 1 on a wrong answer or a missed target.",
    )
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(BENCHMARKS)} (default: all)")
    parser.add_argument("--repeats", type=int, default=3, metavar="N", help="runs of each process (default: 3)")
    parser.add_argument("--chart", type=Path, metavar="FILE", help="also draw the ratios")
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in BENCHMARKS]:
        parser.error(f"no benchmark is named {unknown[0]}; there are {', '.join(BENCHMARKS)}")
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")

    print(LINE.format("benchmark", "Limette", "", "peer", "", "", "ratio", "target"), flush=True)
    passed, rows = True, []
    for name in options.names or BENCHMARKS:
        try:
            with tempfile.TemporaryDirectory(prefix="limette-benchmark-") as scratch:
                for row in BENCHMARKS[name].run(Bench(Path(scratch), options.repeats)):
                    print(formatted(row), flush=True)
                    passed &= row.met
                    rows.append(row)
        except Missing as missing:
            print(f"{name:<22}skipped: {missing}", flush=True)
        except Failed as failure:
            print(f"{name:<22}FAILED: {failure}", flush=True)
            passed = False
    if options.chart:
        draw(rows, options.chart)
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
