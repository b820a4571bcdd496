"""The Bayesian vector autoregression."""
