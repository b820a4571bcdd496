"""What the tests of features share."""

import numpy as np
import pandas as pd
from support import simulated_frame, window_of

from macroml.features.cleaning import Cleaning
from macroml.features.design import designs
from macroml.features.sets import FeatureSet
from macroml.features.target import step


def block(frame, name, lags=4, **cleaning):
    """One block's columns, by source."""
    features = FeatureSet(blocks=name, lags=lags)
    ((design, _),) = designs(features, Cleaning(**cleaning), window_of(frame), [step(1)])
    return pd.DataFrame(design.x[:, lags:], columns=[column.source for column in design.columns[lags:]])


def standardised(x):
    return (x - x.mean(axis=0)) / x.std(axis=0)


def factor_panel(seed, rows=300, series=60, factors=3, noise=1.0):
    random = np.random.default_rng(seed)
    common = random.normal(size=(rows, factors)) @ random.normal(size=(factors, series))
    return common + noise * random.normal(size=(rows, series)), common


def drifting_rate():
    """A rate that has fallen far below its mean, and a series that follows it a month later."""
    random = np.random.default_rng(0)
    frame = simulated_frame()[["Y", "B"]]
    frame["RATE"] = np.linspace(10, 3, len(frame)) + 0.05 * np.cumsum(random.normal(size=len(frame)))
    frame["FOLLOWER"] = frame["RATE"].shift().bfill() + 0.5 * random.normal(size=len(frame))
    return frame
