import pickle

import pytest

from limette import Engine
from limette.strings import String
from limette.syntax import show
from limette.syntax.literals import read_quoted


@pytest.mark.parametrize("text", ["", "it's", 'say "hi"', "a\\'b", "two\nlines"])
def test_a_string_prints_as_source_that_reads_back(text):
    source = show(String(text))
    assert (source[0], read_quoted(source)) == ('"', text)


def test_strings_are_sorted_by_text_and_are_not_atoms():
    values = [String("b"), "a", String("a"), pickle.loads(pickle.dumps(String("b")))]
    (answer,) = Engine().query("sort(Values, Sorted)", Values=values)
    assert answer["Sorted"] == [String("a"), String("b"), "a"]
