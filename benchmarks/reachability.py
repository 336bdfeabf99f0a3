"""Memoized reachability over 100,000 edges, beside SWI-Prolog's tabling."""

import random
from collections.abc import Iterator

from benchmarks.harness import Bench, Row, limette_query, swipl_query

EDGES = 100_000
RULES = {
    "left": "reach(X, Y) :- reach(X, Z), edge(Z, Y).\nreach(X, Y) :- edge(X, Y).\n",
    "right": "reach(X, Y) :- edge(X, Y).\nreach(X, Y) :- edge(X, Z), reach(Z, Y).\n",
}
COUNT = "reached(N) :- findall(Y, reach(0, Y), L), length(L, N).\narrives(N) :- N = 49999, reach(0, N).\n"


def run(bench: Bench) -> Iterator[Row]:
    choose = random.Random(1).randrange
    graphs = {
        "random": [(choose(EDGES // 2), choose(EDGES // 2)) for _ in range(EDGES - 2)] + [(0, 1), (0, 2), (2, 49999)],
        "ring": [(node, (node + 1) % EDGES) for node in range(EDGES)],
    }
    for graph, rules, goal in (
        ("random", "left", "reached(Result)"),
        ("ring", "left", "reached(Result)"),
        ("random", "right", "arrives(Result)"),
    ):
        text = RULES[rules] + COUNT + "".join(f"edge({a}, {b}).\n" for a, b in graphs[graph])
        ours, theirs = bench.scratch / "reach.lim", bench.scratch / "reach.pl"
        ours.write_text(text)
        theirs.write_text(f":- table reach/2.\n{text}")
        row, _ = bench.compare(f"reach, {graph}, {rules}", limette_query(ours, goal), swipl_query(theirs, goal))
        yield row.judged("ratio at most 2", row.ratio <= 2)
