"""Fuzz the parsers with atheris: `python -m fuzzing SECONDS [TARGET...]`, or `make fuzz` for a sanitized kernel.

Each target runs for that long in a process of its own. An input that shows a fault is left in `found/TARGET/`, where
the tests replay it from then on.
"""

import subprocess
import sys
from pathlib import Path

FOUND = Path(__file__).parent / "found"
CORPORA = Path("build/fuzz")


def fuzz(name, seconds):
    import atheris

    with atheris.instrument_imports(include=["limette"], enable_loader_override=False):
        from fuzzing.targets import TARGETS

        target, corpus = TARGETS[name], CORPORA / name
        corpus.mkdir(parents=True, exist_ok=True)
        for number, seed in enumerate(target.seeds()):
            (corpus / f"seed-{number}").write_bytes(seed)
            target(seed)  # What it imports on first use is then instrumented too.
    (FOUND / name).mkdir(parents=True, exist_ok=True)
    limits = [f"-max_total_time={seconds}", "-max_len=2048", "-timeout=60", "-rss_limit_mb=4096"]
    atheris.Setup(
        [name, *limits, "-verbosity=0", "-print_final_stats=1", f"-artifact_prefix={FOUND / name}/", str(corpus)],
        target,
    )
    atheris.Fuzz()


def main(seconds, *names):
    if len(names) == 1:
        return fuzz(names[0], seconds)
    from fuzzing.targets import TARGETS

    failed = []
    for name in names or TARGETS:
        print(f"== {name}", flush=True)
        if subprocess.run([sys.executable, "-m", "fuzzing", seconds, name], check=False).returncode:
            failed.append(name)
    return f"faults in: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
