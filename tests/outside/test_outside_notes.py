"""Notices of what an outside contender leaves in its file."""

from support import desk

from macroml.models.outside import Outside
from macroml.outside.rival_files import read_outside


def test_an_outside_contender_says_what_it_leaves_in_its_file(caplog):
    desk(horizon=1, q05=-1, q95=1, target="Y", remark="none").to_csv("desk.csv", index=False)
    assert list(read_outside(Outside(source="desk.csv"), ["Y", "U"], "M")) == ["Y"]
    for words in ("quantiles are not used", "ignored the columns remark", "no forecast of U"):
        assert words in caplog.text
