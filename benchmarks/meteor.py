"""Crisp windows, `since` and joins on 600,000 per-instant facts, beside the DatalogMTL reasoner MeTeoR.

Each of 200 machines is hot, loud and busy for 1,000 instants, in random spells. Limette reads these facts from CSV
files, and MeTeoR from its own text format. Its time is dense, so the instant t is written (t-1,t].
"""

import sys
from collections.abc import Iterator
from itertools import islice
from random import Random

from benchmarks.harness import PEERS, PROGRAMS, Bench, Contender, Row, installed, limette_timeline, timeline

MACHINES = [f"m{number}" for number in range(200)]
STATES = ("hot", "loud", "busy")
INSTANTS_PER_STATE = 1000
LONGEST_SPELL = 40


def spells(random: Random) -> Iterator[int]:
    end = 0
    while True:
        start = end + random.randint(1, LONGEST_SPELL)
        end = start + random.randint(1, LONGEST_SPELL)
        yield from range(start, end)


def run(bench: Bench) -> Iterator[Row]:
    installed("meteor-reasoner")
    random = Random(0)
    tables = {name: bench.scratch / f"{name}.csv" for name in (*STATES, "feeds")}
    dataset = bench.scratch / "facts.txt"
    with dataset.open("w") as facts:
        for state in STATES:
            rows = [(machine, t) for machine in MACHINES for t in islice(spells(random), INSTANTS_PER_STATE)]
            tables[state].write_text("machine,time\n" + "".join(f"{machine},{t}\n" for machine, t in rows))
            facts.writelines(f"{state}({machine})@({t - 1},{t}]\n" for machine, t in rows)
        links = [(machine, random.choice(MACHINES)) for machine in MACHINES]
        tables["feeds"].write_text("source,target\n" + "".join(f"{source},{target}\n" for source, target in links))
        facts.writelines(f"feeds({source},{target})@(-inf,+inf)\n" for source, target in links)
    ours = limette_timeline("alarm(M, K)", PROGRAMS / "machines.lim", *tables.values())
    meteor = Contender("MeTeoR", [sys.executable, PEERS / "machines_meteor.py", dataset], timeline)
    row, _ = bench.compare("meteor", ours, meteor)
    yield row.judged("ratio at most 0.05", row.ratio <= 0.05)
