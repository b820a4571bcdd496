"""The page of a round: what it says, that it is whole and safe, and how it lies in a browser."""

import html
import os
import re
import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from support import cli, simulated_frame, small_spec, write_data, write_spec

import macroml
from macroml.live.caption import fans_in
from macroml.report.outlook_page import headline_sentence

HOSTILE = "<script>alert('x')</script> & $1^$"
BROWSER = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
MEASURE = """<iframe src="page.html" width="{width}" height="800" onload="
const page = this.contentDocument;
const charts = [...page.images].filter(image => image.naturalWidth > 0).length;
document.title = [page.documentElement.scrollWidth - page.documentElement.clientWidth, charts].join(' ');
"></iframe>"""


@pytest.fixture(scope="module")
def second_round(tmp_path_factory):
    folder = tmp_path_factory.mktemp("rounds")
    target = {"aggregate": "yoy", "scale": 100, "percent": True, "label": HOSTILE, "thresholds": [-10]}
    spec = small_spec(
        targets={"Y": target},
        horizons="1-7",
        models=["AR", {"model": "BVAR", "name": "=cmd", "features": ["few"], "draws": 20}],
        feature_sets={"few": {"series": ["A"], "blocks": "X"}},
        scenarios={HOSTILE: {"A": {"times": 1.05}}},
        window={"test_start": "1997-01", "test_end": None, "refit_every": 24},
    )
    for data in (simulated_frame()[:-1], simulated_frame()):
        path = write_data(data, folder / "data.csv")
        published = macroml.publish(spec, data=path, out=folder, keep_backtest=True, jobs=1)
    return published


def test_a_full_page_has_every_part_and_needs_no_other_file(second_round):
    page = (second_round / "outlook.html").read_text(encoding="utf-8")
    parts = ["The forecast", "By quarter", "By calendar year", "Probabilities", "What has changed", "The reasons"]
    assert re.findall("<h3>(.*?)</h3>", page) == [*parts, "Scenarios", "How accurate it has been", "Track record"]
    assert "The backtest is kept from round to round" in page
    assert all(link.startswith(("data:image/png", "#")) for link in re.findall(r'(?:src|href)="(.*?)"', page))

    headline = pd.read_csv(second_round / "forecasts.csv").query("headline")["forecast"]
    first, last = re.search(r"the forecast is (\S+) in Jul 2002 and (\S+) in Jan 2003", page.replace("−", "-")).groups()
    assert [float(first), float(last)] == pytest.approx(list(headline.iloc[[0, -1]]), abs=0.051)


def test_a_users_text_stays_text(second_round):
    page = (second_round / "outlook.html").read_text(encoding="utf-8")
    assert "<script" not in page
    assert html.unescape(page).count(HOSTILE) >= 3
    assert ",'=cmd," in (second_round / "forecasts.csv").read_text(encoding="utf-8")


def test_a_part_that_does_not_apply_is_left_out(frame):
    write_data(frame)
    page = Path(cli("publish", write_spec()).stdout.strip()).read_text(encoding="utf-8")
    assert re.findall("<h3>(.*?)</h3>", page) == ["The forecast", "The reasons", "How accurate it has been"]
    assert "kept from round to round" not in page


@pytest.mark.skipif(not BROWSER, reason="no Chromium or Chrome is installed")
@pytest.mark.parametrize("width", [360, 1366])
def test_the_page_fits_a_browsers_width_and_shows_its_charts(second_round, tmp_path, width):
    shutil.copy(second_round / "outlook.html", "page.html")
    Path("measure.html").write_text(MEASURE.format(width=width))
    flags = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
    flags += ["--disable-component-update", "--disable-sync", "--host-resolver-rules=MAP * ~NOTFOUND"]
    flags += ["--allow-file-access-from-files", f"--user-data-dir={tmp_path / 'profile'}"]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        flags.append("--no-sandbox")
    command = [BROWSER, *flags, "--dump-dom", (tmp_path / "measure.html").as_uri()]
    shown = subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout
    assert re.search("<title>(.*?)</title>", shown)[1] == "0 3"


def test_another_contenders_news_does_not_pass_for_the_headlines(frame):
    staff = pd.concat([pd.DataFrame({"origin": frame.index, "horizon": h, "forecast": 0.001}) for h in (1, 3)])
    staff.to_csv("staff.csv", index=False)
    models = ["AR", {"model": "Outside", "name": "Staff", "source": "staff.csv"}]
    spec = small_spec(targets={"Y": {"aggregate": "point"}}, horizons="1-3", models=models, headline="Staff")
    for data in (frame[:-1], frame):
        folder = macroml.publish(spec, data=write_data(data), jobs=1)
    assert set(pd.read_csv(folder / "news.csv")["model"]) == {"AR"}
    assert "What has changed" not in (folder / "outlook.html").read_text(encoding="utf-8")


def test_a_last_figure_that_a_gap_hides_is_not_mentioned(frame, no_fan_chart):
    frame.loc["2002-05", "Y"] = None
    ahead = macroml.forecast(small_spec(models=["AR"]), data=write_data(frame), jobs=1)
    assert "The last figure" not in headline_sentence(fans_in(ahead)["Y"], 1)


def rows_under(heading, folder):
    """The texts in the cells of a section's tables, by row."""
    page = (folder / "outlook.html").read_text(encoding="utf-8").replace("−", "-")
    section = page.split(f"<h3>{heading}</h3>")[1].split("<h3>")[0]
    rows = [re.findall("<td[^>]*>([^<]*)", row) for row in section.split("<tr")]
    return [list(map(html.unescape, row)) for row in rows if row]


def ratio_in(words):
    share, side = words.split("% ")
    return 1 + float(share) / 100 * (1 if side == "higher" else -1)


def test_the_backtests_scores_are_those_of_table(second_round):
    rows = rows_under("How accurate it has been", second_round)
    scores = macroml.load(second_round.parents[1]).table(headline=True).query("model == 'Headline'")
    expected = scores.query("horizon in (1, 7)")
    assert [row[0] for row in rows] == ["1 month", "7 months"]
    assert [int(row[1]) for row in rows] == list(expected["n"])
    assert [float(row[2]) for row in rows] == pytest.approx(list(expected["rmse"]), rel=0.05)
    assert [ratio_in(row[3]) for row in rows] == pytest.approx(list(expected["relative_rmse"]), abs=0.005)


def test_the_track_record_scores_what_the_first_round_published(second_round):
    ((ahead, outcomes, mean_error, typical_error, against, _),) = rows_under("Track record", second_round)

    first_round = min(second_round.parent.glob("*/forecasts.csv"))
    published = pd.read_csv(first_round).query("horizon == 1")
    outcome = 100 * simulated_frame()["Y"].pct_change(12).iloc[-1]
    error = outcome - published.query("headline")["forecast"].item()
    benchmark_error = outcome - published.query("model == 'AR'")["forecast"].item()
    assert (ahead, outcomes) == ("1 month", "1")
    assert [float(mean_error), float(typical_error)] == pytest.approx([error, abs(error)], rel=0.05)
    assert ratio_in(against) == pytest.approx(abs(error / benchmark_error), abs=0.005)


def test_the_page_has_no_jargon_and_no_long_decimals(second_round):
    page = (second_round / "outlook.html").read_text(encoding="utf-8")
    text = re.sub("<[^>]*>", " ", page[page.index("<body>") :])
    assert re.findall(r"origin|as of \d|\bOwn\b|horizon|RMSE|\d\.\d{4}", text) == []


@pytest.mark.parametrize("heading", ["The reasons", "What has changed"])
def test_the_steps_lead_to_the_published_forecast(second_round, heading):
    steps = [row for row in rows_under(heading, second_round) if row[2:] == ["", ""]]
    *figures, end = [float(row[1]) for row in steps]
    date = "2003-01" if heading == "The reasons" else "2002-12"
    published = pd.read_csv(second_round / "forecasts.csv").query(f"headline and date == {date!r}")["forecast"].item()
    assert end == pytest.approx(published, abs=0.005)
    assert sum(figures) == pytest.approx(end, abs=0.005 * (len(steps) + 1))


def test_the_quarters_continue_the_datas(second_round):
    rows = rows_under("By quarter", second_round)
    levels = pd.read_csv(second_round / "forecasts.csv").query("headline")["level"]
    monthly = pd.concat([simulated_frame()["Y"], levels.set_axis(pd.period_range("2002-07", periods=7, freq="M"))])
    growth = 100 * monthly.groupby(monthly.index.asfreq("Q")).mean().pct_change(4)
    assert [row[1] for row in rows] == ["data", "data", "forecast", "forecast"]
    assert [float(row[2]) for row in rows] == pytest.approx(list(growth["2002Q1":"2002Q4"]), abs=0.051)


def test_the_page_has_the_judgement_the_baseline_and_the_terminals_warning(frame):
    Path("views.csv").write_text(f'target,date,until,plus,reason\nY,2002-07,2002-08,0.3,"{HOSTILE}"\n')
    target = {"aggregate": "yoy", "scale": 1200}
    scenarios = {"market": {"A": {"times": 1.05}}}
    spec = write_spec(
        targets={"Y": target}, horizons="1-2", judgement="views.csv", scenarios=scenarios, baseline="market"
    )
    write_data(frame)
    printed = cli("publish", spec)
    page = Path(printed.stdout.strip())
    warning = "Y is a change over a whole year, which a scale of 1200 annualises again"
    assert warning in printed.stderr
    assert f'<p class="warning">{warning}' in page.read_text(encoding="utf-8")
    assert "rests on the baseline “market”: A at 1.05 times" in page.read_text(encoding="utf-8")
    assert rows_under("Judgement", page.parent) == [["Jul 2002 to Aug 2002", "+0.30", HOSTILE]]
