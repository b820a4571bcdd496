"""A live table's caption says what kind it is, and survives what users do with the table."""

import pickle

import pandas as pd
import pytest
from support import small_spec

import macroml
from macroml.errors import InputError
from macroml.live.caption import Caption

pytestmark = pytest.mark.usefixtures("no_charts")


@pytest.mark.parametrize("kind", ["forecast", "explain", "scenario", "news"])
def test_a_table_can_be_drawn_after_filtering_pickling_and_parquet(frame, kind):
    models = [{"model": "BVAR", "features": ["X"], "draws": 50, "lags": 2}]
    spec = small_spec(models=models, horizons="1-2", scenarios={"up": {"U": {"plus": 0.1}}})
    own_keywords = {"since": frame[:-1]} if kind == "news" else {}
    table = getattr(macroml, kind)(spec, data=frame, jobs=1, **own_keywords)

    filtered = table[table["target"] == "Y"].copy()
    pickle.loads(pickle.dumps(filtered)).to_parquet("table.parquet")
    read_back = pd.read_parquet("table.parquet")

    assert Caption.on(read_back).kind == kind
    assert Caption.on(read_back).headlines == Caption.on(table).headlines
    assert read_back.attrs["units"] == table.attrs["units"]
    assert macroml.plot(read_back).axes


def test_a_table_with_attrs_of_its_own_is_not_taken_for_a_live_one():
    table = pd.DataFrame({"target": ["Y"]})
    table.attrs = {"titles": {"Y": "Mine"}, "kind": "survey"}

    with pytest.raises(InputError, match="no rows of a table"):
        macroml.plot(table)
