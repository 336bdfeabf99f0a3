"""Programs as editors save them, in every language."""

import pytest

from limette import DataError, Engine, UsageError

PROGRAMS = {
    "lim": ("city('Омск').\n", "city(X)"),
    "pl": ("city('Омск').\n", "city(X)"),
    "fpl": ("city('Омск').\n", "city(X)"),
    "lp": ('city("Омск").\n', "city(X)"),
    "lil": ('city <- [pred].\ncity("Омск").\n', "city(X)"),
    "lpl": ('[[[n,city],["Омск"]]].\n', "[[n,city],[[v,x]]]"),
}


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("extension", PROGRAMS)
def test_the_setting_names_the_encoding_of_what_is_not_unicode(tmp_path, extension, encoding):
    (text, goal), path = PROGRAMS[extension], tmp_path / f"cities.{extension}"
    path.write_text(text, encoding, newline="\r\n")
    engine = Engine()
    engine.set("encoding", "cp1251")
    engine.load(path)
    (answer,) = engine.query(goal)
    assert [str(value).strip('"') for value in answer.bindings.values()] == ["Омск"]


def test_without_it_the_error_names_it(tmp_path):
    (tmp_path / "cities.lim").write_text("% Cities\ncity('Омск').", "cp1251")
    with pytest.raises(DataError, match=r"cities.lim:2: .*--set encoding=cp1251"):
        Engine().load(tmp_path / "cities.lim")


@pytest.mark.parametrize("name", ["klingon", "hex", 1251])
def test_an_unknown_encoding_is_refused(name):
    with pytest.raises(UsageError, match="such as cp1251"):
        Engine().set("encoding", name)
