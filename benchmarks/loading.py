"""A million ground facts load from text beside SWI-Prolog's consult, and from a packed module beside the text."""

import random
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from benchmarks.harness import Bench, Cost, Row, limette_query, swipl_query

FACTS = 1_000_000
FIRST = "once(reading(_, _, _, Result))"
ALL = "findall(_N-_S, (reading(_N, _S, _T, _H), _T > 39.9, _H > 95), Result)"


def write_facts(path: Path, count: int) -> Path:
    chance = random.Random(0)
    with path.open("w") as file:
        for number in range(count):
            station, temperature = chance.randrange(1000), chance.randrange(400 + 1) / 10
            file.write(f"reading({number}, station_{station}, {temperature}, {chance.randrange(101)}).\n")
    return path


def run(bench: Bench) -> Iterator[Row]:
    text, single = write_facts(bench.scratch / "facts.lim", FACTS), write_facts(bench.scratch / "single.lim", 1)
    row, _ = bench.compare("load text, 1 million", limette_query(text, FIRST), swipl_query(text, FIRST))
    yield row.judged("ratio at most 0.5", row.ratio <= 0.5)

    packed, once = bench.scratch / "facts.limp", replace(bench, repeats=1)
    once.compare("packing", limette_query(text, f"pack('facts.limp'), {ALL}"), limette_query(packed, ALL))
    from_text = replace(limette_query(text, FIRST), name="text")
    _, start = bench.compare("start-up", limette_query(single, FIRST), limette_query(single, FIRST))
    row, cost = bench.compare("load packed, 1 million", limette_query(packed, FIRST), from_text)
    assert row.theirs is not None
    ours, theirs = (Cost(max(0, whole.seconds - start.seconds), whole.megabytes) for whole in (cost, row.theirs))
    ratio = ours.seconds / theirs.seconds
    yield replace(row, ratio=ratio, ours=ours, theirs=theirs).judged("ratio at most 0.2, less start-up", ratio <= 0.2)
