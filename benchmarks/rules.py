"""A file of many rules loads, in Prolog and in Limette, beside SWI-Prolog's consult."""

from collections.abc import Iterator

from benchmarks.harness import Bench, Row, limette_query, swipl_query

RULES, CLAUSES_EACH, GOAL = 50_000, 4, "once(p1(Result, _))"


def run(bench: Bench) -> Iterator[Row]:
    text = "".join(
        f"p{n // CLAUSES_EACH}(X, Y) :- q{n % 50}(X, Z), Z > {n}, r(Z, [a, f(Y)|_]), Y \\= X.\n"
        for n in range(int(RULES * bench.scale))
    )
    text += "".join(f"q{n}(a, 1000000).\n" for n in range(50)) + "r(_, [a, f(b)]).\n"
    for language, name in ("Prolog", "rules.pl"), ("Limette", "rules.lim"):
        (path := bench.scratch / name).write_text(text)
        row, _ = bench.compare(f"rules in {language}", limette_query(path, GOAL), swipl_query(path, GOAL))
        yield row.judged("ratio at most 3", row.ratio <= 3)
