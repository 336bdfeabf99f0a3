"""datalogmtl_meteor.py PROGRAM FACTS MODE ROUNDS LAST PREDICATE... prints what MeTeoR derives from 0 to LAST."""

import sys
from contextlib import redirect_stdout


def main(program: str, dataset: str, mode: str, rounds: str, last: str, *predicates: str) -> None:
    # MeTeoR has a module that asks the network for newer versions, unless this import fails.
    sys.modules["outdated"] = None
    from meteor_reasoner.materialization.coalesce import coalescing_d
    from meteor_reasoner.materialization.materialize import materialize
    from meteor_reasoner.utils.loader import load_dataset, load_program

    facts = load_dataset(dataset)
    coalescing_d(facts)
    with redirect_stdout(sys.stderr):
        materialize(facts, load_program(program), mode=mode, K=int(rounds))
    coalescing_d(facts)
    for predicate in predicates:
        for entity, intervals in facts[predicate].items():
            atom = f"{predicate}({','.join(term.name for term in entity)})"
            for interval in intervals:
                low, is_low_open = max((interval.left_value, interval.left_open), (0, False))
                high, is_high_closed = min((interval.right_value, not interval.right_open), (int(last), True))
                if low < high or (low == high and is_high_closed and not is_low_open):
                    print(f"{atom}@{'[('[is_low_open]}{low},{high}{')]'[is_high_closed]}")


if __name__ == "__main__":
    main(*sys.argv[1:])
