"""Delays, vintages, joins, exclusions, aggregates, frequencies and models, drawn together.

Whatever is drawn, data that was unpublished on a day moves nothing made on that day, and the live forecast of a day is
the one that the backtest later stores for it. A desk's world adds known events, parts, bounds, an event, a baseline and
judgement, and goes through two rounds.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import with_pandemic, with_seasons
from support import CODES, leave_out_figures, simulated_frame

import macroml

MODELS = [
    "FM",
    "Ridge",
    "ADL",
    "RW",
    "AO",
    {"model": "RF", "trees": 5},
    {"model": "QRF", "trees": 5},
    {"model": "BVAR", "draws": 10},
    {"model": "DFM", "iterations": 2, "factors": 1},
    {"model": "UCSV", "draws": 20, "burn": 2},
]
RULES = ["anchored", "anchored", "centred", "scaled", "absolute"]
KEYS = ["horizon", "strategy", "model", "features", "origin"]
TEST_PERIODS = 18
CALM_WORLDS = 24
SHAKEN_WORLDS = 6  # with seasons, and a day in or just after the pandemic
WORLDS_WITH_PARTS = (6, 9, 28)
MONTHS = 240
DESKS = (0, 3)  # under `each`, and with delays and vintages; any other seed may be tried
DESK_CODES = {name: CODES[name] for name in "YUAED"}
DESK_KEYS = ["country", "target", "model", "features", "date"]
BANDS = ["lower_90", "lower_50", "upper_50", "upper_90"]


@dataclass
class World:
    """One draw: how the data is published, and the spec that races on it."""

    step: int  # months in a period of the race
    delays: dict | None
    vintages: bool
    late_target: bool  # in each vintage, the target lacks the last row
    joined: bool
    as_of: int
    settings: dict
    last_month: pd.Period

    @classmethod
    def draw(cls, seed):
        random = np.random.default_rng(seed)

        def one_of(*choices):
            return choices[random.integers(len(choices))]

        step = (1, 3)[seed % 2]
        auto = ["Auto"] if seed % 3 == 0 else []
        last_month = pd.Period("2009-12")
        if seed >= CALM_WORLDS:
            last_month = pd.Period(one_of("2020-07", "2021-02") if step == 1 else one_of("2021-03", "2021-12"))
        vintages = bool(seed // 2 % 2)
        delays = None
        if seed // 4 % 2:
            delays = {name: int(random.integers(3)) for name in "YUABD"}
        window = {"refit_every": one_of(1, 2, 5), "retune_every": one_of(4, 24)}
        window |= one_of({}, {}, {"scheme": "rolling", "size": 40})
        first_excluded = last_month.asfreq("MQ"[step > 1]) - one_of(13, 30)
        excluded = {"exclude": [str(first_excluded), str(first_excluded + 1)], "excluded_lags": one_of("keep", "fill")}
        if seed >= CALM_WORLDS:
            excluded["exclude"] = ["auto", excluded["exclude"]]
        window |= one_of({}, excluded)
        target = {
            "transform": one_of("log_diff", "log"),
            "aggregate": one_of("mean", "point", "change", "yoy", "level"),
        }
        is_growth = target["transform"] == "log_diff" and target["aggregate"] != "level"
        settings = {
            "targets": {"Y": target | {"scale": 100, "percent": is_growth and seed % 3 == 0}},
            "horizons": one_of([1, 2], [1, 3], "1-3"),
            "strategies": one_of(["direct"], ["direct", "path_average"]),
            "lags": 2,
            "features": one_of("X", "F-MARX"),
            "models": ["AR", *auto, *(MODELS[at] for at in random.choice(len(MODELS), 2, replace=False))],
            "headline": "Headline",
            "window": window,
            "evaluation": {"combinations": ["inverse_mse", "best"], "intervals": one_of(*RULES)},
            "data": {"actuals": one_of("first_release", "latest"), "outliers": one_of(None, 8)},
        }
        if seed in WORLDS_WITH_PARTS:
            settings["targets"]["Y"]["parts"] = {"A": 0.5}
            settings["models"].append("Parts")
        late_target = vintages and not delays and one_of(True, False)
        as_of = delays["Y"] + int(random.integers(step)) if delays else 0
        return cls(step, delays, vintages, late_target, one_of(True, False), as_of, settings, last_month)

    @property
    def freq(self):
        return "MQ"[self.step > 1]

    def day_of(self, origin):
        """The month at whose end the forecast from this origin is made."""
        return origin.asfreq("M", "end") + self.as_of

    def truth(self):
        frame = simulated_frame(MONTHS)[list("YUABD")]
        frame.index = pd.period_range(end=self.last_month, periods=MONTHS, name="date")
        if self.last_month.year >= 2020:
            frame = with_seasons(with_pandemic(frame))
        quarterly = ["Y"] if self.delays else list(frame)
        if self.step > 1:
            frame.loc[frame.index.month % 3 > 0, quarterly] = np.nan
        return frame

    def published(self, day):
        """Which values are out on this day."""
        frame = self.truth()
        delays = self.delays or {"Y": self.step * self.late_target}
        return pd.DataFrame({name: frame.index <= day - delays.get(name, 0) for name in frame}, frame.index)

    def _save(self, frame, path):
        if self.step > 1 and not self.delays:
            frame = frame[frame.index.month % 3 == 0]
            frame = frame.set_axis(frame.index.asfreq("Q"))
        frame.to_csv(path)

    def write(self, folder, today, scrambled_after=None):
        """The files as they are on `today`, and their spec. What came out after `scrambled_after` is made wrong."""

        def as_saved(day, revised):
            frame = self.truth()
            if revised:
                frame *= np.exp(0.003 * np.random.default_rng(day.ordinal).normal(size=frame.shape))
            if scrambled_after is not None and day > scrambled_after:
                noise = np.random.default_rng(0).uniform(1.01, 1.05, frame.shape)
                frame *= noise if revised else np.where(self.published(scrambled_after), 1, noise)
            return frame.where(self.published(day))[:day]

        Path(folder).mkdir()
        own = list("YUA" if self.joined else "YUABD")
        first_origin = self.last_month.asfreq(self.freq) - TEST_PERIODS - 2
        data = self.settings["data"] | {"codes": {name: CODES[name] for name in "YUABD"}, "delays": self.delays}
        if self.vintages:
            days = pd.period_range(self.day_of(first_origin), today, freq="M")
            if not self.delays:
                days = days[:: self.step]
            for day in days:
                self._save(as_saved(day, revised=True)[own], f"{folder}/{day}.csv")
            data["vintages"] = folder
        else:
            self._save(as_saved(today, revised=False)[own], f"{folder}/main.csv")
            data["source"] = f"{folder}/main.csv"
        if self.joined:  # beside vintages, it is downloaded once, at the very end
            downloaded = self.last_month if self.vintages else today
            self._save(as_saved(downloaded, revised=False)[["B", "D"]], f"{folder}/more.csv")
            data["join"] = [f"{folder}/more.csv"]
        window = self.settings["window"] | {"first_origin": str(first_origin)}
        if self.delays:
            window["last_origin"] = str(self.last_month.asfreq(self.freq) - 3)
        return self.settings | {"data": data, "window": window, "as_of": self.as_of if self.delays else None}


def stored(spec, out):
    rows = macroml.run(spec, out=out, jobs=1).export(quantiles=True, headline=True)
    rows = rows.astype({"model": str, "features": str, "strategy": str})
    return rows.set_index(KEYS).filter(regex="forecast|q\\d")


@pytest.mark.parametrize("seed", range(CALM_WORLDS + SHAKEN_WORLDS))
def test_a_day_knows_only_what_was_published_and_is_forecast_as_the_backtest_has_it(seed, no_fan_chart):
    world = World.draw(seed)
    origin = world.last_month.asfreq(world.freq) - 4
    day = world.day_of(origin)

    usual = stored(world.write("usual", world.last_month), "a")
    scrambled = stored(world.write("scrambled", world.last_month, scrambled_after=day), "b")
    made_by_then = usual.index.get_level_values("origin") <= origin
    pd.testing.assert_frame_equal(scrambled[made_by_then], usual[made_by_then], check_exact=True)
    assert not scrambled[~made_by_then].equals(usual[~made_by_then])
    assert usual.xs(origin, level="origin")["q25"].notna().any()
    assert {"Headline", "Comb-best"} < set(usual.index.get_level_values("model"))

    if not world.late_target:  # whose live origin is the period before
        then = world.write("then", day)
        tables = [macroml.forecast(then, out="c", intervals=50, headline=only, jobs=1) for only in (False, True)]
        live = pd.concat(tables).set_index(KEYS)
        assert set(live.index.get_level_values("origin")) == {origin}
        expected = usual.loc[live.index, ["forecast", "q25", "q75"]]
        np.testing.assert_allclose(live[["forecast", "lower_50", "upper_50"]], expected, rtol=1e-7, atol=1e-8)


@dataclass
class Desk:
    """One draw for a desk. Y has a tax and parts, U has bounds, SUM is only its parts, and S is an event."""

    step: int
    delays: dict | None
    vintages: bool
    countries: list[str]  # several are raced under `each`
    last_month: pd.Period
    settings: dict

    @classmethod
    def draw(cls, seed):
        random = np.random.default_rng(seed)

        def one_of(*choices):
            return choices[random.integers(len(choices))]

        step = one_of(1, 1, 3)
        delays = {"default": 1, "A": 0, "D": 2} if seed % 2 else None
        countries = ["north", "south"] if seed % 4 == 0 else ["north"]
        last_month = pd.Period(one_of("2009-12", "2020-09", "2021-12"))
        prices = one_of({}, {"aggregate": "level"}, {"aggregate": "point", "scale": 100})
        targets = {
            "Y": prices | {"known_ahead": "VAT", "parts": {"A": 0.5, "E": 0.5}},
            "S": {"aggregate": one_of("point", "any")},
        }
        targets |= one_of(
            {"U": {"aggregate": "level", "bounds": [0, None], "known_ahead": one_of([], "VAT")}},
            {"SUM": {"aggregate": "level", "parts": {"U": 1, "A": 1}, "bounds": [0, 1000]}},
        )
        settings = {
            "targets": targets,
            "horizons": "1-3",
            "lags": 2,
            "features": "X",
            "models": ["AR", "Auto", "Parts", "Probit"],
            "headline": one_of(None, None, "Headline", "Parts", "Probit"),
            "scenarios": {"market": {"D": {"plus": 1}}},
            "baseline": one_of("market", "market", None),
            "evaluation": {"intervals": one_of("anchored", "anchored", "centred")},
            "window": {"refit_every": one_of(4, 5)},
        }
        return cls(step, delays, bool(seed // 2 % 2), countries, last_month, settings)

    @property
    def freq(self):
        return "MQ"[self.step > 1]

    def origin_on(self, day):
        last_published = day - 1 if self.delays else day
        return (last_published + 1).asfreq(self.freq) - 1

    def tax(self):
        """Only the dates of its changes, of which the last is forecast."""
        months = [self.last_month - ago for ago in (300, 150, 91, 20, -1)]
        return pd.Series([15, 17.5, 15, 20, 21], pd.PeriodIndex(months, name="date"), name="VAT")

    def truth(self, country):
        frame = simulated_frame(MONTHS, seed=self.countries.index(country))
        frame.index = pd.period_range(end=self.last_month, periods=MONTHS, name="date")
        frame["S"] = (frame["B"].shift() > 0.5).astype(float)
        frame["Y"] = np.sqrt(frame["A"] * frame["E"]) * frame["Y"] ** 0.1
        frame["Y"] *= np.exp(0.02 * self.tax().reindex(frame.index, method="ffill"))
        series = frame[list(DESK_CODES)]
        if self.last_month.year >= 2020:
            series = with_seasons(with_pandemic(series))
        return series.assign(U=series["U"].abs(), S=frame["S"])

    def _save(self, country, day, path):
        frame = self.truth(country)[:day].copy()
        if self.vintages:
            frame[list(DESK_CODES)] *= np.exp(0.001 * np.random.default_rng(day.ordinal).normal(size=(len(frame), 1)))
        if self.delays:
            for name in frame:
                frame.loc[frame.index > day - self.delays.get(name, 1), name] = np.nan
        if self.step > 1:
            frame.loc[frame.index.month % 3 > 0, frame.columns.drop(["D"] if self.delays else [])] = np.nan
        if self.step > 1 and not self.delays:
            frame = frame.dropna(how="all")
            frame = frame.set_axis(frame.index.asfreq("Q"))
        frame.to_csv(path)

    def write(self, today):
        """The files as they are on `today`, and their spec."""
        first_day = self.last_month - 14 * self.step
        for country in self.countries:
            Path(country).mkdir(exist_ok=True)
            self._save(country, today, f"{country}.csv")
            if self.vintages:
                for day in pd.period_range(first_day, today)[:: self.step]:
                    self._save(country, day, f"{country}/{day}.csv")
        self.tax().to_csv("vat.csv")
        date = self.origin_on(self.last_month) + 1
        entries = [f"{name},{date},{-500 if name == 'U' else 0.25},Staff" for name in self.settings["targets"]]
        Path("staff.csv").write_text("\n".join(["target,date,plus,reason", *entries]))

        has_each = len(self.countries) > 1
        country = "<country>" if has_each else self.countries[0]
        data = {"vintages": country} if self.vintages else {"source": f"{country}.csv"}
        data |= {"join": ["vat.csv"], "codes": DESK_CODES, "delays": self.delays}
        window = self.settings["window"] | {"first_origin": str(self.origin_on(first_day))}
        spec = self.settings | {"name": "desk", "data": data, "window": window, "judgement": "staff.csv"}
        if self.delays:
            spec["as_of"] = self.step
        return spec | {"each": {"country": self.countries}} if has_each else spec


def by_forecast(table):
    """Indexed by `DESK_KEYS`, whether or not it was made under `each`."""
    table = pd.DataFrame(table)
    if "country" not in table:
        table["country"] = "north"
    return table.astype(dict.fromkeys(DESK_KEYS, str)).set_index(DESK_KEYS).sort_index()


def totals(table):
    return by_forecast(table).groupby(DESK_KEYS)["contribution"].sum()


def assert_bands_are_sound(live, targets):
    assert np.isfinite(live["forecast"]).all()
    for name, rows in live.groupby("target"):
        lower, upper = targets[name].get("bounds", [-np.inf, None])
        figures = rows[["lower_90", "lower_50", "forecast", "upper_50", "upper_90"]].dropna()
        assert (np.diff(figures) >= 0).all()
        assert ((lower <= figures) & (figures <= (upper or np.inf))).all(axis=None)
    events = live.xs("S", level="target")
    assert events["forecast"].between(0, 1).all()
    assert events[BANDS].isna().all(axis=None)


def assert_breakdown_adds_up(breakdown, live):
    ahead = breakdown[breakdown["horizon"] > 0].assign(model="Headline", features="")
    added_up = totals(ahead)
    np.testing.assert_allclose(added_up, live.loc[added_up.index, "forecast"], atol=1e-8)


@pytest.mark.parametrize("seed", DESKS)
def test_two_rounds_at_a_desk(seed, no_charts, monkeypatch, caplog):
    leave_out_figures(monkeypatch)
    monkeypatch.setattr("macroml.report.breakdown.write_breakdown_chart", lambda *arguments: Path("no chart"))
    monkeypatch.setattr("macroml.report.reasons.write_waterfalls", lambda *arguments: "no chart")
    desk = Desk.draw(seed)
    origin = desk.origin_on(desk.last_month)

    spec = desk.write(desk.last_month - desk.step)
    macroml.publish(spec, jobs=1)
    earlier = by_forecast(macroml.forecast(spec, intervals=[50, 90], jobs=1))

    spec = desk.write(desk.last_month)
    news = macroml.news(spec, headline=True, jobs=1)
    macroml.publish(spec, jobs=1)
    caplog.clear()
    live = by_forecast(macroml.forecast(spec, intervals=[50, 90], jobs=1))
    assert "to do" not in caplog.text

    assert_bands_are_sound(live, spec["targets"])
    assert_breakdown_adds_up(macroml.forecast(spec, parts=True, jobs=1), live)
    reasons = macroml.explain(spec, jobs=1)
    explained = totals(reasons.assign(date=[origin + horizon for horizon in reasons["horizon"]]))
    np.testing.assert_allclose(explained, live.loc[explained.index, "forecast"], atol=1e-7)
    moved_to = totals(news)
    assert set(moved_to.index.get_level_values("target")) == set(spec["targets"])
    np.testing.assert_allclose(moved_to, live.loc[moved_to.index, "forecast"], atol=1e-7)
    before = totals(news[news["kind"] == "before"])
    np.testing.assert_allclose(before, earlier.loc[before.index, "forecast"], atol=1e-7)

    results = macroml.load("results/desk")
    backtest = results.export(quantiles=True)
    stored_later = by_forecast(backtest[backtest["origin"] == origin - 1])
    assert set(stored_later.index.get_level_values("model")) == set(spec["models"])
    said = earlier.loc[stored_later.index, ["forecast", *BANDS]]
    np.testing.assert_allclose(said, stored_later[["forecast", "q05", "q25", "q75", "q95"]], rtol=1e-7, atol=1e-8)
    afresh = macroml.run(spec, out="afresh", jobs=1).export(quantiles=True)
    pd.testing.assert_frame_equal(backtest, afresh)
    pages = [page.read_text(encoding="utf-8") for page in results.report(out="report").parent.rglob("*.html")]
    assert sum("Brier" in page for page in pages) >= len(desk.countries)
