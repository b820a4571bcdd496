"""Tables in zip archives, as FRED and ALFRED give them out."""

import io
import zipfile

import numpy as np
import pytest
from samples import PLAIN, notes_of, read
from support import cli

from macroml.errors import InputError
from macroml.reading.formats import archives
from macroml.reading.vintages.folders import read_vintages

README = "Series ID: GDP\nOutput Format: Observations by Vintage Date\nVintage Dates Specified:\n2020-01-30\n"
MATRIX = """observation_date,GDP_20200130,GDP_20200429,GDP_20200730
2019-04-01,100,100,100
2019-07-01,101,101,101
2019-10-01,102,102.5,102.5
2020-01-01,,103,103.5
2020-04-01,,,95
"""
FIRST_PART = """observation_date,GDP_20200130,GDP_20200429
2019-04-01,100,100
2019-07-01,101,101
2019-10-01,102,102.5
2020-01-01,,103
"""
SECOND_PART = """observation_date,GDP_20200730
2019-04-01,100
2019-07-01,101
2019-10-01,102.5
2020-01-01,103.5
2020-04-01,95
"""
LONG = """period_start_date,GDP,realtime_start_date,realtime_end_date
2019-04-01,100,2020-01-30,
2019-07-01,101,2020-01-30,
2019-10-01,102,2020-01-30,2020-04-28
2019-10-01,102.5,2020-04-29,
2020-01-01,103,2020-04-29,2020-07-29
2020-01-01,103.5,2020-07-30,
2020-04-01,95,2020-07-30,
"""
DOWNLOADS = [
    {"obs._by_real-time_period.csv": LONG},
    {"vintages_starting_2020-01-30.csv": MATRIX},
    {"GDP_2_Vintages_Starting_2020_01_30.txt": MATRIX.replace(",", "\t")},
    {"vintages_starting_2020-01-30.csv": FIRST_PART, "vintages_starting_2020-07-30.csv": SECOND_PART},
]


def zipped(files):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in {"README.txt": README, **files}.items():
            archive.writestr(name, text)
    return content.getvalue()


@pytest.mark.parametrize("files", DOWNLOADS)
def test_alfreds_zip_gives_its_vintages(tmp_path, files):
    path = tmp_path / "GDP_2.zip"
    path.write_bytes(zipped(files))

    panels = read_vintages(path)

    figures = {vintage: panel.values[:, 0].tolist() for vintage, panel in panels.items()}
    assert figures == {
        "2020-01-30": [100, 101, 102],
        "2020-04-29": [100, 101, 102.5, 103],
        "2020-07-30": [100, 101, 102.5, 103.5, 95],
    }


@pytest.mark.parametrize("files", DOWNLOADS)
def test_alfreds_zip_is_shown_as_its_table_is(tmp_path, files):
    (tmp_path / "GDP.zip").write_bytes(zipped(files))
    (tmp_path / "GDP.csv").write_text(MATRIX)

    packed = cli("data", "show", tmp_path / "GDP.zip", "--format", "csv")
    plain = cli("data", "show", tmp_path / "GDP.csv", "--format", "csv")

    assert packed.stdout == plain.stdout


def test_the_one_table_is_read_whatever_describes_it():
    panel = read(zipped({"data/API.csv": PLAIN, "Metadata_API.csv": "a,b\n", "__MACOSX/data/._API.csv": "\0"}))

    np.testing.assert_array_equal(panel.values, read(PLAIN).values)
    assert "read data/API.csv from the archive" in notes_of(panel)


def test_sheet_chooses_among_several_tables():
    content = zipped({"monthly.csv": PLAIN, "annual.csv": "date,c\n2000,1\n2001,2\n2002,3\n"})

    with pytest.raises(InputError, match=r"annual\.csv.*monthly\.csv.*data\.sheet"):
        read(content)
    assert read(content, sheet="annual.csv").names == ("c",)


def test_an_archive_without_a_table_is_refused():
    with pytest.raises(InputError, match="no data file"):
        read(zipped({}))


def test_a_damaged_member_is_refused():
    content = bytearray(zipped({"data.csv": PLAIN}))
    start = content.index(b"data.csv") + len("data.csv")
    content[start : start + 8] = bytes(8)

    with pytest.raises(InputError, match="not a readable zip archive"):
        read(bytes(content))


def test_the_limit_on_size_holds_for_what_is_unpacked(monkeypatch):
    monkeypatch.setattr(archives, "MAX_BYTES", 50)

    with pytest.raises(InputError, match="bytes when unpacked"):
        read(zipped({"data.csv": PLAIN}))
