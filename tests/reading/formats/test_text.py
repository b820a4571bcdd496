"""Files that are not valid UTF-8."""

import pytest
from samples import notes_of, read

from macroml.errors import InputError


def with_names(*names):
    rows = [",".join([str(year), *["1.5"] * len(names)]) for year in range(2000, 2005)]
    return "\n".join([",".join(["date", *names]), *rows, ""])


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ("Безработица", "Цена нефти")),
        ("gbk", ("工业增加值", "居民消费价格指数")),
        ("cp932", ("マネーストック", "消費者物価指数")),
        ("cp949", ("소비자물가", "실업률")),
        ("cp1250", ("Průmysl", "Mzdy")),
        ("utf-16-le", ("Größe", "Preis")),
    ],
)
def test_a_named_encoding_is_obeyed(encoding, names):
    panel = read(with_names(*names).encode(encoding), encoding=encoding)
    assert panel.names == names
    assert not panel.notes


@pytest.mark.parametrize(("encoding", "ending"), [("cp1252", "\r\n"), ("macroman", "\r")])
def test_a_western_file_is_read_with_a_note(encoding, ending):
    names = ("Größe", "PRODUÇÃO", "£m", "Été «à» Noël – €")
    panel = read(with_names(*names).replace("\n", ending).encode(encoding))
    assert panel.names == names
    assert "which gives 'Größe'; data.encoding" in notes_of(panel)


def test_another_script_is_shown_as_it_was_read():
    panel = read(with_names("ВВП").encode("cp1251"))
    assert "which gives 'ÂÂÏ'; data.encoding" in notes_of(panel)


def test_a_refusal_says_that_the_encoding_was_guessed():
    with pytest.raises(InputError, match=r"read as windows-1252.*data\.encoding"):
        read("日期,产量\n2000年1月,1\n2000年2月,2\n2000年3月,3\n".encode("gbk"))


@pytest.mark.parametrize(("encoding", "cause"), [("utf-8", "not text in utf-8"), ("klingon", "not an encoding")])
def test_a_wrong_encoding_is_refused(encoding, cause):
    with pytest.raises(InputError, match=cause):
        read(with_names("Größe").encode("cp1252"), encoding=encoding)
