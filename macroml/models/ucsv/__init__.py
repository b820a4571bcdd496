"""The unobserved-components model with stochastic volatility, and its sampler."""
