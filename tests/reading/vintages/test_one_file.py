"""The same vintages give the same data on every day, whichever form they are written in."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import cli

from macroml.errors import InputError
from macroml.reading.keys import Layout
from macroml.reading.vintages.folders import read_vintages

SPELLINGS = {"D": ("%Y-%m-%d", "_%Y%m%d"), "M": ("%Y-%m", "%yM%m"), "Q": ("%YQ%q", "%yQ%q")}  # in a cell, in a label


def vintage_dates(random, unit):
    """Six days, months or quarters with uneven gaps. Some of the days share a month."""
    gaps = random.integers(5, 50, size=6) if unit == "D" else random.integers(1, 4, size=6)
    return [pd.Period("1999-08-03", unit) + int(steps) for steps in gaps.cumsum()]


def simulate(random, unit, freq):
    """Frames by vintage, with revisions, a ragged edge, a withdrawn figure and a series that comes late."""
    vintages = vintage_dates(random, unit)
    dates = pd.period_range("1995-01", vintages[-1].start_time, freq=freq, name="date")
    figures = pd.DataFrame(random.uniform(50, 150, (len(dates), 3)).round(2), dates, ["GDP", "LATE", "M1"])
    frames = {}
    for number, vintage in enumerate(vintages):
        figures = (figures + (random.random(figures.shape) < 0.2)).round(2)
        frame = figures[: vintage.asfreq(freq, "start") - 1].copy()
        if random.random() < 0.5:
            frame.loc[frame.index[-1], "M1"] = np.nan
        if number == 3:
            frame.loc[dates[4], "GDP"] = np.nan
        frames[vintage] = frame.drop(columns="LATE") if number < 2 else frame
    return frames


def figures_by_vintage(frames, unit):
    """A row for each date and series, and a column for each vintage."""
    columns = {}
    for vintage, frame in frames.items():
        rows = frame.rename(index=str).reset_index().melt("date", var_name="series")
        columns[vintage.strftime(SPELLINGS[unit][0])] = rows.set_index(["date", "series"])["value"]
    return pd.DataFrame(columns).rename_axis(columns="vintage")


def changes_only(frames, unit):
    table = figures_by_vintage(frames, unit)
    marked = table.fillna(-1)
    is_new = marked != marked.shift(axis=1, fill_value=-1)
    return table.melt(ignore_index=False)[is_new.melt()["value"].to_numpy()].reset_index()


def every_figure(frames, unit):
    """A figure is empty only where it is withdrawn."""
    stated = figures_by_vintage(frames, unit).melt(ignore_index=False).dropna().reset_index()
    return pd.concat([stated, changes_only(frames, unit)]).drop_duplicates()


def matrix(frames, unit):
    columns = {}
    for vintage, frame in frames.items():
        for name in frame:
            columns[name + vintage.strftime(SPELLINGS[unit][1])] = frame[name]
    return pd.DataFrame(columns).rename(index=str).reset_index()


def save(table, path):
    writer = {".csv": table.to_csv, ".parquet": table.to_parquet, ".xlsx": table.to_excel}[path.suffix]
    writer(path, index=False)
    return path


def write_folder(frames, unit):
    folder = Path("folder")
    folder.mkdir()
    for vintage, frame in frames.items():
        frame.to_csv(folder / f"data_{vintage.strftime(SPELLINGS[unit][0])}.csv")
    return folder


@pytest.mark.parametrize("seed", range(18))
def test_every_form_gives_the_same_vintages(seed):
    random = np.random.default_rng(seed)
    unit = "DMQ"[seed % 3]
    frames = simulate(random, unit, freq="MQ"[seed % 2])
    suffix = (".csv", ".parquet", ".xlsx")[seed // 6]
    paths = [write_folder(frames, unit)]
    for form in (every_figure, changes_only):
        shuffled = form(frames, unit).sample(frac=1, random_state=seed).sample(frac=1, axis=1, random_state=seed)
        paths.append(save(shuffled, Path(form.__name__ + suffix)))
    paths.append(save(matrix(frames, unit), Path("matrix" + suffix)))

    names = [str(vintage.asfreq("M") - 1 if unit == "Q" else vintage) for vintage in frames]
    for path in paths:
        panels = read_vintages(path, Layout())
        assert list(panels) == names, path
        for panel, frame in zip(panels.values(), frames.values(), strict=True):
            pd.testing.assert_frame_equal(panel.frame(), frame, check_like=True, obj=str(path))


def vintages_in(*lines):
    Path("gdp.csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
    return read_vintages(Path("gdp.csv"))


def test_a_figure_is_withdrawn_after_its_last_day():
    panels = vintages_in(
        "date,realtime_start,realtime_end,value",
        "2023Q2,2024-01-05,2024-03-09,1.5",
        "2023Q3,2024-01-05,9999-12-31,3.5",
        "2023Q4,2024-01-05,2024-02-04,5.5",
        "2023Q4,2024-02-05,9999-12-31,7.5",
    )
    figures = {vintage: list(panel.values[:, 0]) for vintage, panel in panels.items()}
    assert figures == {"2024-01-05": [1.5, 3.5, 5.5], "2024-02-05": [1.5, 3.5, 7.5], "2024-03-10": [3.5, 7.5]}


def test_of_two_vintages_on_one_day_the_later_holds_with_a_note():
    (panel,) = vintages_in(
        "date,vintage,value",
        "2023Q4,2024-01-05 14:30,7.5",
        "2023Q2,2024-01-05 09:00,1.5",
        "2023Q3,2024-01-05 09:00,3.5",
        "2023Q4,2024-01-05 09:00,5.5",
    ).values()
    assert list(panel.values[:, 0]) == [1.5, 3.5, 7.5]
    assert "the vintages of one day are taken as one" in " ".join(panel.notes)


def test_a_matrix_of_changes_keeps_what_is_not_revised():
    panels = vintages_in(
        "date,GDP23Q4,GDP24Q1,GDP24Q2",
        "2023Q1,1.5,,",
        "2023Q2,2.5,,",
        "2023Q3,3.5,,",
        "2023Q4,,4.5,4.6",
        "2024Q1,,,5.5",
    )
    assert list(panels["2024-05"].values[:, 0]) == [1.5, 2.5, 3.5, 4.6, 5.5]
    assert "each figure holds until it is revised" in " ".join(panels["2024-05"].notes)


def test_a_long_file_gives_its_transformation_codes():
    rows = [f"{name},{code},2023Q{quarter},2024-01,1.5" for name, code in ("A5", "B2") for quarter in (1, 2, 3)]
    (panel,) = vintages_in("series,code,date,vintage,value", *rows).values()
    assert (panel.names, panel.codes) == (("A", "B"), (5, 2))


QUARTERS = pd.period_range("2000Q1", "2019Q4", freq="Q", name="date")
GDP = pd.Series(100 * np.exp(np.random.default_rng(0).normal(0.005, 0.005, 80).cumsum()), QUARTERS, name="GDP")


def newest_of(table, **keys):
    table.to_csv("gdp.csv", index=False)
    return list(read_vintages(Path("gdp.csv"), Layout(**keys)).values())[-1]


def long_table(vintages):
    return pd.concat(vintages, names=["vintage"]).reset_index()


@pytest.mark.parametrize("second", [GDP[:-1], GDP[-2:-1]], ids=["every figure", "only changes"])
def test_the_dates_that_a_new_base_leaves_out_are_chained_to_it(second):
    table = long_table({"2019-07-30": GDP[:-2], "2019-10-30": second, "2020-01-30": 0.8 * GDP["2010Q1":]})

    newest = newest_of(table.sample(frac=1, random_state=0))

    np.testing.assert_allclose(newest.frame()["GDP"], 0.8 * GDP)
    assert "chained to it: GDP in 2020-01-30" in " ".join(newest.notes)


def test_a_revision_of_a_rates_last_figures_leaves_its_history_alone():
    rate = pd.Series(np.resize([3.5, 3.7, 3.6, 3.4], 80), QUARTERS, name="U")
    rate[-5:] = 3.5

    newest = newest_of(long_table({"2020-01-30": rate, "2020-02-28": rate[-5:] + 0.1}))

    assert list(newest.frame()["U"][:-5]) == list(rate[:-5])


def in_unit(figures, unit, days_after):
    days = figures.index.end_time.normalize() + pd.Timedelta(days=days_after)
    return pd.DataFrame({"date": figures.index, "vintage": days, "unit": unit, "value": figures.to_numpy()})


def test_two_units_that_come_out_by_turns_are_two_series():
    table = pd.concat([in_unit(GDP, "index", 27), in_unit(0 * GDP + 0.5, "percent", 28)])

    newest = newest_of(table).frame()

    np.testing.assert_allclose(newest["index"], GDP)
    assert set(newest["percent"]) == {0.5}


def test_a_unit_that_replaces_another_is_one_series_only_if_it_is_a_multiple():
    index = in_unit(GDP, "index", 0).assign(vintage="2020-01-27")
    thousands = in_unit(GDP / 1000, "thousands", 0).assign(vintage="2020-01-28")
    growth = in_unit(100 * GDP.pct_change().dropna(), "percent", 0).assign(vintage="2020-01-28")

    assert len(newest_of(pd.concat([index, thousands])).names) == 1
    with pytest.raises(InputError, match="both 'index' and 'percent'"):
        newest_of(pd.concat([index, growth]))


def as_from_alfred(figures, last_days, name="GDP"):
    starts = (figures.index + 1).start_time + pd.Timedelta(days=27)
    columns = {"date": figures.index, "series_id": name, "value": figures.to_numpy()}
    return pd.DataFrame({"realtime_start": starts, "realtime_end": last_days, **columns})


@pytest.mark.parametrize("other_last_day", ["2020-03-02", "9999-12-31"])
def test_a_series_that_was_fetched_earlier_is_not_withdrawn(other_last_day):
    table = pd.concat([as_from_alfred(GDP, "2020-02-10"), as_from_alfred(GDP, other_last_day, "Other")])

    np.testing.assert_allclose(newest_of(table).frame()["GDP"], GDP)


def test_a_series_that_was_given_up_is_withdrawn():
    table = pd.concat([as_from_alfred(GDP[:40], "2010-03-01"), as_from_alfred(GDP, "2020-03-02", "Other")])

    assert newest_of(table).names == ("Other",)


def test_initial_releases_hold_after_their_last_days():
    newest = newest_of(as_from_alfred(GDP, (QUARTERS + 1).end_time.date))

    np.testing.assert_allclose(newest.frame()["GDP"], GDP)
    assert "initial releases" in " ".join(newest.notes)


def test_initial_releases_on_two_bases_are_refused_unless_the_user_vouches_for_the_jump():
    table = as_from_alfred(GDP.where(QUARTERS.year < 2010, 1.2 * GDP), (QUARTERS + 1).end_time.date)

    with pytest.raises(InputError, match=r"line 42.*new base year"):
        newest_of(table)
    assert len(newest_of(table, skip_columns="realtime_end").values) == len(GDP)


def test_a_vintage_in_the_future_is_refused():
    Path("folder").mkdir()
    GDP.to_csv("folder/2099-01.csv")

    with pytest.raises(InputError, match="future, as 2099-01 would"):
        read_vintages(Path("folder"))
    with pytest.raises(InputError, match="future, as 2099-01-30 would"):
        newest_of(long_table({"2020-01-30": GDP, "2099-01-30": GDP}))


@pytest.mark.parametrize(
    "names",
    [
        ["Bond 2021-06", "Bond 2089-06", "Bond 2099-06"],
        ["15 March 2020", "15 June 2089", "15 June 2099"],
        ["Policy rate", "15 March 2020", "15 June 2021", "15 June 2022"],
        ["Issue 2001-06", "Issue 2005-06", "Issue 2009-06"],
    ],
)
def test_series_that_are_named_by_dates_are_not_taken_for_vintages(names):
    pd.DataFrame(dict.fromkeys(names, GDP)).to_csv("bonds.csv")

    shown = cli("data", "show", "bonds.csv")

    assert f"{len(names)} series, quarterly" in shown.stdout
    assert "vintage" not in shown.stdout + shown.stderr
