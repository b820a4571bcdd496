"""Files that are not valid UTF-8."""

import pytest
from reading_support import notes_of, read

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
        ("cp1252", ("Größe", "PRODUÇÃO", "£m", "Þjóðarframleiðsla", "Été «à» Noël – €/m²")),
    ],
)
def test_code_pages_are_read_with_a_note(encoding, names):
    panel = read(with_names(*names).encode(encoding))
    assert panel.names == names
    assert "data.encoding" in notes_of(panel)


def test_a_name_too_short_to_tell_its_code_page_is_refused_with_the_readings():
    with pytest.raises(InputError, match=r"cp1251 'date,ВВП'.*data\.encoding"):
        read(with_names("ВВП").encode("cp1251"))


@pytest.mark.parametrize("name", ["Größe", "Chômage", "ВВП", "产量"])
@pytest.mark.parametrize("stray", [b"\xa0", b"\x81", b"caf\xe9"])
def test_a_stray_byte_leaves_the_rest_in_utf8(name, stray):
    raw = with_names(name).encode() + b"Source: " + stray + b" office\n"
    panel = read(raw)
    assert panel.names == (name,)
    assert "line 7" in notes_of(panel)
    assert read(raw, **panel.layout).names == (name,)
