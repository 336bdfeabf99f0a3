"""`limette submit`: `limette run` on a cluster, with the files sent there and the results brought back."""

from __future__ import annotations

import argparse
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from limette.errors import DataError, Location, UsageError
from limette.results.formats import replacing
from limette_distributed.cluster.submission import run_remotely
from limette_shell.options import Options, parse_options
from limette_shell.status import Status

_HELP = """\
usage: limette submit --address http://HOST:8265 [--send PATH]... FILE... [options]

Run a job on a cluster through Ray Jobs, wait for it, and bring its results back.
The files that it names are sent along, and so is each file or directory after --send.
The other options are those of `limette run`."""


def submit(words: list[str]) -> int:
    """Do the job, and return its exit status."""
    if {"-h", "--help"} & set(words):
        print(_HELP)
        return Status.FINISHED
    parser = argparse.ArgumentParser(add_help=False, allow_abbrev=False, exit_on_error=False)
    parser.add_argument("--send", action="append", default=[])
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

    inputs = [*_inputs(options), *own.send]
    result = f"result-{os.urandom(8).hex()}"
    overrides = ["--address=auto", f"--format={options.format}", *([f"--output={result}"] if options.output else [])]
    split = words.index("--") if "--" in words else len(words)
    words = [_relative(word, inputs) for word in (*words[:split], *overrides, *words[split:])]
    with tempfile.TemporaryDirectory() as name:
        upload = Path(name)
        directory = _gather(inputs, upload)
        outcome = run_remotely(options.address, upload, directory, ["-m", "limette_shell", "run", *words], result)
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


def _gather(inputs: list[str], upload: Path) -> str:
    """Copy the inputs so that relative paths keep their meaning, and return where the current directory is then."""
    paths = [Path(os.path.normpath(Path.cwd() / path)) for path in inputs]
    root = os.path.commonpath([Path.cwd(), *(path.parent for path in paths)])
    for given, path in zip(inputs, paths, strict=True):
        copy = upload / "files" / path.relative_to(root)
        copy.parent.mkdir(parents=True, exist_ok=True)
        try:
            shutil.copytree(path, copy, dirs_exist_ok=True) if path.is_dir() else shutil.copyfile(path, copy)
        except OSError as error:
            raise DataError(
                f"cannot send the file: {(error.strerror or str(error)).lower()}", Location(given)
            ) from None
    return str("files" / Path.cwd().relative_to(root))
