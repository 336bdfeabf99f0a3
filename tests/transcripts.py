"""The corpus format: programs with their questions and expected answers.

    == a title
    program text
    ?> a query
    its answers, as `limette run` prints them, after whatever it writes
    @> a goal
    its timeline

Expected text ends at the next prompt, title or empty line. More program text may follow, and is loaded then. Errors,
warnings and incomplete results show as `error: ...`, `warning: ...` and `incomplete: ...`. A file's folder names its
dialect.
"""

import re
import warnings
from dataclasses import dataclass
from io import StringIO
from pathlib import Path

from limette import LimetteError, LimetteWarning
from limette.results.formats import lines

CORPUS = Path(__file__).parent / "corpus"
_QUESTION = re.compile(r"^([?@])> (.*)\n((?:(?![?@]> ).+\n)*)", re.MULTILINE)


@dataclass(frozen=True)
class Transcript:
    name: str
    dialect: str
    text: str

    def replay(self, engine, output: StringIO) -> str:
        """The transcript, with what the engine answers in place of what is expected."""
        replayed, position = [], 0
        for question in _QUESTION.finditer(self.text):
            program, position = self.text[position : question.start()], question.end()
            prompt, goal, _ = question.groups()
            output.seek(0), output.truncate()
            with warnings.catch_warnings(record=True, action="always", category=LimetteWarning) as caught:
                try:
                    if program.strip():
                        engine.load_text(program, dialect=self.dialect)
                    _ask(engine.query(goal) if prompt == "?" else engine.timeline(goal), output)
                except LimetteError as error:
                    _write_line(output, f"error: {error.message}\n")
            for warning in caught:
                if issubclass(warning.category, LimetteWarning):
                    _write_line(output, f"warning: {warning.message}\n")
            replayed += [program, f"{prompt}> {goal}\n", output.getvalue()]
        assert replayed, "a transcript needs a question"
        return "".join(replayed) + self.text[position:]


def _ask(result, output):
    for text in lines(result, "text"):
        _write_line(output, text)
    if result.incomplete:
        _write_line(output, f"incomplete: {result.incomplete}\n")


def _write_line(output, text):
    output.write(text if output.getvalue()[-1:] in ("", "\n") else f"\n{text}")


def read_corpus():
    for path in sorted(CORPUS.glob("*/*.txt")):
        _, *sections = re.split(r"^== (.*)\n", path.read_text(encoding="utf-8"), flags=re.MULTILINE)
        for title, text in zip(sections[::2], sections[1::2], strict=True):
            yield Transcript(f"{path.parent.name}/{path.stem}: {title}", path.parent.name, text)
