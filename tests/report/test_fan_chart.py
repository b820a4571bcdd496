"""The fan chart and the waterfall, as figures."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from support import small_spec, write_data

import macroml


def words_on(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


def test_a_fan_shows_the_printed_numbers_and_says_what_they_are(frame):
    write_data(frame)
    target = {"transform": "log_diff", "scale": 100, "aggregate": "yoy", "percent": True}
    target |= {"label": "Prices $x$", "thresholds": [3]}
    table = macroml.forecast(small_spec(targets={"Y": target}, horizons="1-4"), headline=True, jobs=1)
    assert Path(table.attrs["chart"]).stat().st_size > 0

    figure = macroml.plot(table)
    data, forecast, _, threshold = figure.axes[0].lines
    assert data.get_ydata()[-1] == pytest.approx(100 * frame["Y"].pct_change(12).iloc[-1])
    np.testing.assert_allclose(forecast.get_ydata()[1:], table["forecast"])
    assert threshold.get_ydata()[0] == 3
    widest_band = figure.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert np.isin(table[["lower_90", "upper_90"]], widest_band).all()
    for words in ("Prices", "% change on a year earlier", "mean of AR, FM", "data to 2002-06", "2002-07 to 2002-10"):
        assert words in words_on(figure)
    assert "origin" not in words_on(figure)


def test_plot_draws_the_waterfall_of_an_explanation(frame):
    write_data(frame)
    figure = macroml.plot(macroml.explain(small_spec(horizons=[1]), headline=True, jobs=1))
    assert "Headline" in words_on(figure)


def test_plot_refuses_another_table():
    with pytest.raises(macroml.errors.InputError, match="`forecast`, `scenario`, `explain` or `news`"):
        macroml.plot(pd.DataFrame({"forecast": [1.0]}))
