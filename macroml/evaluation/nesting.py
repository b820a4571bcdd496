"""Which models are known to contain which, as the Clark-West test needs."""

from macroml.store.manifest import Manifest

_WITH_OWN_LAGS = {"FM", "TargetedFM", "SAF", "ADL", "Ridge", "Lasso", "EN", "AL", "CSR", "Bagging", "LB"}
_NESTED_IN = {"AR": _WITH_OWN_LAGS, "Mean": {"AR", *_WITH_OWN_LAGS}, "RW": {"AR", *_WITH_OWN_LAGS}}


def nests(manifest: Manifest, benchmark: str, model: str) -> bool:
    """By their names in the results. A linear model with the target's lags contains the simple benchmarks."""
    kinds = {entry["name"]: entry["model"] for entry in manifest.spec.get("models", ())}
    return kinds.get(model) in _NESTED_IN.get(kinds.get(benchmark, ""), ())
