"""One fact and one query, beside a Python that does nothing but print the answer."""

import sys
from collections.abc import Iterator

from benchmarks.harness import Bench, Contender, Row, limette_query


def run(bench: Bench) -> Iterator[Row]:
    program = bench.scratch / "trivial.lim"
    program.write_text("greeting(hello).\n")
    python = Contender("Python", [sys.executable, "-c", "print('hello')"], str.splitlines)
    row, cost = bench.compare("startup", limette_query(program, "greeting(Result)"), python)
    yield row.judged("under 0.3 s", cost.seconds < 0.3)
