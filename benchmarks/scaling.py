"""Ten times the rows, entities, rules or answers, and a window 1,000 times as wide, each beside the smaller job."""

from collections.abc import Callable, Iterator
from pathlib import Path

from benchmarks.harness import Bench, Contender, Cost, Failed, Row, limette_run

Job = tuple[list[str | Path], int]
"""The arguments of `limette run`, and how many answers it must give."""

WINDOWS = """
always (high(S) :- reading(S, V), V > 0, sp(V / 7)).
always (alarm(S, any)   :- -{width}:0 ? high(S)).
always (alarm(S, all)   :- -{width}:0 ! reading(S, _)).
always (alarm(S, most)  :- -{width}:0 50% high(S)).
always (alarm(S, since) :- reading(S, _) since 0:{width} high(S)).
"""


def readings(folder: Path, entities: int, instants: int, width: int = 10) -> Job:
    with (folder / "reading.csv").open("w") as file:
        print("time,s,v", file=file)
        for instant in range(instants):
            file.writelines(f"{instant},s{entity},{(instant + entity) % 7}\n" for entity in range(entities))
    (folder / "rules.lim").write_text(WINDOWS.format(width=width))
    return [folder / "rules.lim", folder / "reading.csv", "--timeline", "event alarm(S, K)"], 4 * entities


def rules(folder: Path, count: int) -> Job:
    text = "".join(f"always (level({n}, S) :- -3:0 ? reading(S, {n % 7}), not off({n})).\n" for n in range(count))
    (folder / "rules.lim").write_text(
        text + "always off(-1).\n" + "".join(f"{v} ! reading(s, {v}).\n" for v in range(7))
    )
    return [folder / "rules.lim", "--timeline", "level(N, S)"], count


def answers(folder: Path, count: int) -> Job:
    return ["--query", f"between(1, {count}, N), M is N * N"], count


def wide_facts(folder: Path, count: int) -> Job:
    with (folder / "fact.csv").open("w") as file:
        print("time,a,b,c,d,e", file=file)
        file.writelines(f"{n // 1000},k{n % 1000},{n},{n % 97}.5,{n % 13},w{n % 7}\n" for n in range(count))
    return [folder / "fact.csv", "--query", "5 ? fact(k7, B, C, D, E)"], 1


def measured(bench: Bench, make: Callable[[Path], Job]) -> Cost:
    arguments, expected = make(bench.scratch)
    cost, (found,) = bench.measure(Contender("Limette", limette_run(*arguments), lambda text: [text.count("\n")]))
    if found != expected:
        raise Failed(f"{found} answers, where {expected} are right")
    return cost


def run(bench: Bench) -> Iterator[Row]:
    jobs: dict[str, Callable[[Path, int], Job]] = {
        "rows": lambda folder, size: readings(folder, 10, 30_000 * size),
        "entities": lambda folder, size: readings(folder, 3_000 * size, 30),
        "rules": lambda folder, size: rules(folder, 500 * size),
        "answers": lambda folder, size: answers(folder, 100_000 * size),
    }
    for name, job in jobs.items():
        small, large = (measured(bench, lambda folder, job=job, size=size: job(folder, size)) for size in (1, 10))
        row = Row(f"10 x the {name}", large.seconds / small.seconds, large, "1 x", small)
        yield row.judged("time and memory at most 12 x", row.ratio <= 12 and large.megabytes <= 12 * small.megabytes)
    narrow, wide = (measured(bench, lambda folder, w=width: readings(folder, 10, 100_000, w)) for width in (10, 10_000))
    row = Row("1,000 x the window", wide.seconds / narrow.seconds, wide, "1 x", narrow)
    yield row.judged("ratio at most 2", row.ratio <= 2)
    few, many = (measured(bench, lambda folder, count=count: wide_facts(folder, count)) for count in (10**6, 10**7))
    yield Row("10 million facts", many.seconds / few.seconds, many, "1 mill.", few).judged(
        "under 1,500 MB", many.megabytes < 1500
    )
