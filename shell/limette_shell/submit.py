"""`limette submit`: `limette run` on a cluster, with the files sent there and the results brought back."""

from __future__ import annotations

import argparse
import glob
import os
import sys
from collections.abc import Iterator
from pathlib import Path

from limette.errors import UsageError
from limette.results.formats import replacing
from limette_distributed.cluster.submission import run_remotely
from limette_shell.options import Options, parse_options
from limette_shell.status import Status

_HELP = """\
usage: limette submit --address http://HOST:8265 [--send PATH]... [--on-cluster PATH]... FILE... [options]

Run a job on a cluster through Ray Jobs, wait for it, and bring its results back.
The files that it names are sent along, and so is each file or directory after --send.
A URI is not sent, nor is an absolute path that does not exist here or is named by --on-cluster.
The other options are those of `limette run`."""


def submit(words: list[str]) -> int:
    """Do the job, and return its exit status."""
    if {"-h", "--help"} & set(words):
        print(_HELP)
        return Status.FINISHED
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--send", action="append", default=[])
    parser.add_argument("--on-cluster", action="append", default=[])
    try:
        own, words = parser.parse_known_args(words)
    except argparse.ArgumentError as error:
        raise UsageError(str(error)) from None
    options = parse_options(words)
    if options.address is None:
        raise UsageError("give the --address of the cluster's dashboard, such as http://localhost:8265")
    if options.follow or options.piped is not None:
        raise UsageError("a submitted job has no standard input, and cannot --follow")
    if options.plot is not None:
        raise UsageError("a submitted job cannot --plot; write its timeline with -o, and plot that")
    for directory in filter(None, (options.checkpoint, options.resume)):
        if not Path(directory).is_absolute():
            raise UsageError(f"a checkpoint is kept on the cluster's head, so {directory} must be an absolute path")
    for path in filter(None, (*own.on_cluster, options.folder)):
        if not (Path(path).is_absolute() or "://" in path):
            raise UsageError(f"{path} is on the cluster, so it must be an absolute path")

    inputs = [*(path for path in _inputs(options) if not _is_on_cluster(path, own.on_cluster)), *own.send]
    result = f"result-{os.urandom(8).hex()}"
    overrides = ["--address=auto", f"--format={options.format}"]
    overrides += [f"--output={result}"] if options.output and not options.folder else []
    split = words.index("--") if "--" in words else len(words)
    words = [_relative(word, inputs) for word in (*words[:split], *overrides, *words[split:])]
    outcome = run_remotely(options.address, *_arranged(inputs), ["-m", "limette_shell", "run", *words], result)
    sys.stdout.buffer.write(outcome.output)
    sys.stderr.buffer.write(outcome.errors)
    if options.output is not None and outcome.result is not None:
        with replacing(options.output) as file:
            file.write(outcome.result)
    return outcome.status if outcome.status >= 0 else 128 - outcome.status


def _inputs(options: Options) -> Iterator[str]:
    for program, files in options.programs:
        yield from (program, *files.values())
    yield from (path for _, path in options.tables)


def _relative(word: str, inputs: list[str]) -> str:
    """The word, with a relative path if it is that of an input, or ends in = and one."""
    for path in inputs:
        if Path(path).is_absolute() and (word == path or word.endswith(f"={path}")):
            return f"{word.removesuffix(path)}./{os.path.relpath(path)}"
    return word


def _is_on_cluster(path: str, named: list[str]) -> bool:
    if "://" in path or any(Path(path).is_relative_to(other) for other in named):
        return True
    return Path(path).is_absolute() and not _matches(path)


def _matches(path: str) -> list[str]:
    return [path] if Path(path).exists() else glob.glob(path, recursive=True)  # noqa: PTH207


def _arranged(inputs: list[str]) -> tuple[dict[str, str], str]:
    """Where the inputs go so that relative paths keep their meaning, and where the current directory is then."""
    paths = {Path(os.path.normpath(Path.cwd() / path)): path for given in inputs for path in _matches(given) or [given]}
    root = os.path.commonpath([Path.cwd(), *(path.parent for path in paths)])
    return {str(path.relative_to(root)): given for path, given in paths.items()}, str(Path.cwd().relative_to(root))
