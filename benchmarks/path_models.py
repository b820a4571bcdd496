"""UCSV beside a NumPy sampler, the BVAR beside `covbayesvar`, and a backtest of five. Name parts to run only those."""

import sys
import tempfile
from pathlib import Path
from unittest import mock

from common import ROOT, command, parts, seconds, show

# isort: split
import numpy as np
import yaml
from scipy.linalg import cho_solve_banded, cholesky_banded, solve_banded

import macroml
from macroml.models.bvar.posterior import ConjugateVAR, draw_parameters
from macroml.models.ucsv import sampler as ucsv

sys.path.append(str(ROOT / "tests"))
from model_support import covbayesvar_posterior


def _walk(y, noise, steps, random):
    """A random walk given y, from its banded precision (Chan and Jeliazkov 2009)."""
    links = 1 / steps[1:]
    diagonal = 1 / noise + np.append(links, 0) + np.append(1 / ucsv.DIFFUSE, links)
    root = cholesky_banded(np.vstack([np.append(0, -links), diagonal]), check_finite=False)
    spread = solve_banded((0, 1), root, random.standard_normal(len(y)), check_finite=False)
    return cho_solve_banded((root, False), y / noise, check_finite=False) + spread


def numpy_ucsv(g, gamma, draws, random):
    logs, last, steps = np.full((2, len(g)), -1.0), [], np.full(len(g), gamma**2)
    for _ in range(draws):
        trend = _walk(g, *np.exp(logs), random)
        for which, residuals in enumerate((g - trend, np.diff(trend, prepend=trend[1]))):
            y = np.log(residuals**2 + ucsv.OFFSET)
            gaps = (y - logs[which])[:, None] - ucsv.MEANS
            odds = np.cumsum(ucsv.WEIGHTS / np.sqrt(ucsv.VARIANCES) * np.exp(-(gaps**2) / (2 * ucsv.VARIANCES)), axis=1)
            picked = (odds < random.random((len(g), 1)) * odds[:, -1:]).sum(axis=1)
            logs[which] = _walk(y - ucsv.MEANS[picked], ucsv.VARIANCES[picked], steps, random)
        last.append(trend[-1])
    return np.array(last)


def _fred():
    return macroml.read("fred-md", vintage="2018-01")


def sampler():
    g, random = np.log(_fred()["CPIAUCSL"]).diff().to_numpy()[-480:], np.random.default_rng(0)
    g, made = (g - g.mean()) / g.std(), {}
    jobs = {
        "macroml": lambda: ucsv.sample(g, 0.115, 5000, 0, ucsv.mixture_table(), random)[:, 0],
        "NumPy": lambda: numpy_ucsv(g, 0.115, 5000, random),
    }
    taken = {name: seconds(lambda name=name: made.update({name: jobs[name]()[500:]}), 2) for name in jobs}
    rows = [(name, taken[name], taken[name] / taken["macroml"], made[name].mean(), made[name].std()) for name in jobs]
    show("UCSV: 5,000 draws on 480 months", ["sampler", "seconds", "ratio", "last trend", "its deviation"], rows)


def bvar():
    """Ours is the search, a fit with 500 draws and a year's point path. The package only evaluates the same points."""
    frame = _fred().dropna(axis=1)
    levels = np.log(frame.loc[:, (frame > 0).all()].iloc[-492:, ::5].to_numpy()[:, :20])

    def ours(search=True):
        system = ConjugateVAR(levels, np.ones(20, bool), 12, np.ones(492, bool), np.full(492, -1))
        posterior = system.posterior(system.mode() if search else points[-1])
        draw_parameters(posterior, 500, np.random.default_rng(0))
        path = list(levels[-12:])
        for _ in range(12):
            path.append(np.hstack([1, *path[:-13:-1]]) @ posterior.coefficients)
        return system

    evaluation = ConjugateVAR._likelihood_and_factor
    with mock.patch.object(ConjugateVAR, evaluation.__name__, autospec=True, side_effect=evaluation) as spy:
        system = ours()
    points = [call.args[1] for call in spy.call_args_list]
    tuned = seconds(ours, 3)
    theirs = seconds(lambda: [covbayesvar_posterior(system, levels, point) for point in points], 3)
    row = len(points), tuned, theirs, theirs / tuned, seconds(lambda: ours(False), 2)
    show("BVAR: 20 series, 12 lags", ["points", "seconds", "covbayesvar", "ratio", "a refit"], [row])


def backtest():
    spec = yaml.safe_load((ROOT / "configs/inflation.yaml").read_text(encoding="utf-8"))
    spec["models"] = ["AO", "UCSV", {"model": "BVAR", "features": "small"}, "ARIMA", "ETS"]
    spec["window"] |= {"refit_every": 1, "test_start": "1996-04"}
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "spec.yaml").write_text(yaml.safe_dump(spec))
        taken = command("run", path, "--out", Path(folder) / "out", "--jobs", 1)[0]
    show("Five path models for CPI, refitted monthly for 30 years", ["CPU seconds"], [[taken]])


if __name__ == "__main__":
    parts(sampler, bvar, backtest)
