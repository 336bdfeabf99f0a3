"""One corpus, in every way of running it."""

from io import StringIO

import pytest

from limette import Engine
from transcripts import read_corpus

each_transcript = pytest.mark.parametrize("transcript", list(read_corpus()), ids=lambda transcript: transcript.name)


@each_transcript
def test_in_process(transcript):
    output = StringIO()
    assert transcript.replay(Engine(output=output), output) == transcript.text


@each_transcript
def test_collecting_at_every_chance(transcript, monkeypatch):
    monkeypatch.setattr("limette.search.search.HEAP_ROOM", 0)
    output = StringIO()
    assert transcript.replay(Engine(output=output), output) == transcript.text


@each_transcript
@pytest.mark.xdist_group("ray")
def test_on_ray(transcript, ray_engine, ray_output):
    assert transcript.replay(ray_engine, ray_output) == transcript.text
