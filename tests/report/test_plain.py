"""Plain words, and the steps by group."""

import pandas as pd
import pytest

from macroml.report.plain import Decimals, Wording
from macroml.report.steps import Grouping

WORDING = Wording({"OIL": "Oil price", "CPI": "Prices"}, "month")


@pytest.mark.parametrize(
    ("ours", "plain"),
    [
        ("OIL rose in 2018-01 (horizon 3)", "Oil price rose in Jan 2018."),
        ("its RMSE was high at horizon 12, in 2019Q4", "Its typical error was high 12 months ahead, in 2019 Q4."),
        ("see 2018-01.csv and `OIL: 2018-01`", "See 2018-01.csv and `OIL: 2018-01`."),
        ("BOIL and OIL_2 on 2018-01-05", "BOIL and OIL_2 on 2018-01-05."),
    ],
)
def test_a_sentence_is_made_plain(ours, plain):
    assert WORDING.sentence(ours) == plain


@pytest.mark.parametrize(
    ("move", "places", "text"), [(-1234567.8, 0, "−1,234,568"), (-0.001, 2, "0.00"), (1.2345e-5, 9, "+0.000012345")]
)
def test_a_move_has_its_sign_and_its_commas(move, places, text):
    assert Decimals(str, places).move(move) == text


def test_reasons_are_added_up_by_group():
    parts = {"base": 2, "Own": 0.2, "CPI": 0.1, "JOBS": -0.3, "HOURS": -0.3, "OIL": 0.15, "F 1": 0.04, "F 2": 0.04}
    rows = pd.Series(parts).rename_axis("part").reset_index(name="contribution")
    grouping = Grouping("CPI", {"CPI": "Costs", "JOBS": "Labour", "HOURS": "Labour", "OIL": "Other"}, WORDING)
    assert [step[:2] for step in grouping.reasons(rows, Decimals(str, places=2))] == [
        ("Starting point", "2.00"),
        ("Labour", "−0.60"),
        ("Its own recent past", "+0.30"),
        ("Oil price", "+0.15"),
        ("Trends that many series share", "+0.08"),
        ("The forecast", "1.93"),
    ]
