"""Which models are known to contain which, as the Clark-West test needs."""

from macroml.store.manifest import Manifest

# A linear model with the target's own lags contains the simple benchmarks.
_WITH_OWN_LAGS = {"FM", "TargetedFM", "SAF", "ADL", "Ridge", "Lasso", "EN", "AL", "CSR", "Bagging", "LB"}
_NESTED_IN = {
    "AR": _WITH_OWN_LAGS,
    "Mean": {"AR", *_WITH_OWN_LAGS},
    "RW": {"AR", *_WITH_OWN_LAGS},
}


def nests(manifest: Manifest, benchmark: str, model: str) -> bool:
    """Whether `model` is known to have `benchmark` as a special case. Both are given by their names in the results."""
    kind_of = {entry["name"]: entry["model"] for entry in manifest.spec.get("models", ())}
    larger_kinds = _NESTED_IN.get(kind_of.get(benchmark, ""), ())
    return kind_of.get(model) in larger_kinds
