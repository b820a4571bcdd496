"""Each kernel's backtest RMSE beside its library engine's: INDPRO on F, one month ahead, 1980-2017, yearly refits."""

import tempfile

from common import CONFIG, show

import macroml

ENGINES = {"RF": "sklearn", "BT": "xgboost", "EN": "sklearn"}


def main():
    models = [f"{name}, {{model: {name}, name: {name}-{engine}, engine: {engine}}}" for name, engine in ENGINES.items()]
    settings = [
        f"models=[FM, {', '.join(models)}]",
        "features=F",
        "targets=[INDPRO]",
        "horizons=1",
        "strategies=direct",
    ]
    with tempfile.TemporaryDirectory() as out:
        results = macroml.run(CONFIG, out=out, settings=[*settings, "window.refit_every=12", "window.retune_every=120"])
        rmse = 1000 * results.table().set_index("model")["rmse"]
    pairs = {name: (rmse[name], rmse[f"{name}-{engine}"]) for name, engine in ENGINES.items()}
    rows = [
        (name, f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs - 1:+.2%}") for name, (ours, theirs) in pairs.items()
    ]
    show("RMSE times 1000", ["model", "kernel", "library", "difference"], rows)


if __name__ == "__main__":
    main()
