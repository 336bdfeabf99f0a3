"""Four classic Prolog programs beside `swipl -O`. Both systems read the same file."""

from collections.abc import Iterator
from statistics import geometric_mean

from benchmarks.harness import PROGRAMS, Bench, Row, limette_query, swipl_query

GOALS = {
    "nrev": "reversals(200001, Result)",
    "tak": "tak(27, 18, 9, Result)",
    "zebra": "zebra_owner(500, Result)",
    "queens": "queens(12, Result)",
}


def run(bench: Bench) -> Iterator[Row]:
    ratios = []
    for name, goal in GOALS.items():
        program = PROGRAMS / f"{name}.lim"
        row, _ = bench.compare(name, limette_query(program, goal), swipl_query(program, goal))
        ratios.append(row.ratio)
        yield row
    mean = geometric_mean(ratios)
    yield Row("geometric mean", mean).judged("ratio at most 1.5", mean <= 1.5)
