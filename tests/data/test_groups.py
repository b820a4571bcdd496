"""The plain names of FRED's series."""

import pandas as pd
import pytest
import yaml
from support import ROOT

from macroml.data.groups import plain_name

LONGEST_NAME = 32


def assert_short_and_distinct(codes, freq):
    names = {code: plain_name(code, freq) for code in codes}
    assert [code for code, name in names.items() if not name or len(name) > LONGEST_NAME] == []
    assert len(set(names.values())) == len(names)


@pytest.mark.parametrize("freq", ["M", "Q"])
def test_every_series_with_a_group_has_a_name_of_its_own(freq):
    groups = yaml.safe_load((ROOT / "macroml/data/groups.yaml").read_text(encoding="utf-8"))[freq]
    assert_short_and_distinct([code for codes in groups.values() for code in codes], freq)


@pytest.mark.parametrize(("folder", "freq"), [("fred-md", "M"), ("fred-qd", "Q")])
def test_every_series_of_every_vintage_has_a_name_of_its_own(fred, folder, freq):
    paths = list((fred / folder).glob("*.csv"))
    assert paths
    for path in paths:
        assert_short_and_distinct(pd.read_csv(path, nrows=0).columns[1:], freq)


def test_case_is_ignored_and_the_other_frequency_is_searched_last():
    assert plain_name("indpro", "Q") == plain_name("INDPRO", "Y") == "Industrial production"
    assert plain_name("GDPC1", "M") == "Real GDP"
    assert (plain_name("OILPRICEx", "M"), plain_name("OILPRICEx", "Q")) == ("Oil price", "Real oil price")
    assert plain_name("my own series", "M") is None
