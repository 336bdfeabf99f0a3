"""programs/machines.lim in MeTeoR: machines_meteor.py FACTS prints the timeline of alarm(M, K) as JSON Lines."""

import json
import sys
from contextlib import redirect_stdout

# MeTeoR 2.0.0 gets Since[0,n] wrong, so the distances start at 1.
RULES = [
    "overheated(M) :- Boxminus[0,9]hot(M)",
    "strained(M) :- busy(M), Diamondminus[0,5]loud(M)",
    "worn(M) :- hot(M)Since[1,20]loud(M)",
    "exposed(M) :- feeds(N,M), hot(N), busy(M)",
]


def main(path: str) -> None:
    # MeTeoR has a module that asks the network for newer versions, unless this import fails.
    sys.modules["outdated"] = None
    from meteor_reasoner.materialization.coalesce import coalescing_d
    from meteor_reasoner.materialization.materialize import materialize
    from meteor_reasoner.utils.loader import load_dataset, load_program

    facts = load_dataset(path)
    coalescing_d(facts)
    with redirect_stdout(sys.stderr):
        # No rule reads another's head, so one round is enough.
        materialize(facts, load_program(RULES), mode="naive", K=1)
    for kind in (rule.partition("(")[0] for rule in RULES):
        for (machine,), intervals in facts[kind].items():
            for interval in intervals:
                start, end = int(interval.left_value) + interval.left_open, int(interval.right_value)
                end -= interval.right_open
                if start <= end:
                    bindings = {"M": machine.name, "K": kind}
                    print(json.dumps({"bindings": bindings, "start": start, "end": end, "degree": 1}))


if __name__ == "__main__":
    main(sys.argv[1])
