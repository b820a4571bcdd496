"""Compiled inner loops on plain arrays. Each module opens with its algorithm, its arrays and why it is fast.

For every kernel
    jit              how a function is compiled, and the habits that keep compiled code fast
    cache            how compiled code is kept, and when it is compiled again
    draws            random numbers that depend on a key alone
    vectors          dot products and the like
    prefetching      bringing memory into the cache before it is read

Trees, from the top down
    forest           a random forest, grown only along the paths of the rows to be forecast
    boosted_trees    boosting of small trees
    nodes            the records of a node and of its split
    exact_splits     the best split of each node, found by the loop in `exact_scan`
    screened_splits  a nearly best split, found several times as fast by the loop in `screening_scan`
    sorted_columns   the regressors in the form that `exact_scan` reads
    chunks           the regressors in the form that `screening_scan` reads

Other models
    lanes            the state of a boosting run, for all three kinds of boosting
    linear_boosting  boosting of one-column regressions
    splines          boosting of one-column splines
    active_set       the lasso and the elastic net
    working_set      the columns on which `active_set` solves them
    nested_ols       OLS with its columns chosen by BIC
    envelope         the sparse Cholesky factor that stands in for the factor model's Kalman smoother
    arima            the Kalman filter of a seasonal ARIMA
    smoothing        the recursion of exponential smoothing
    ucsv             the Gibbs sampler of the trend model with stochastic volatility

Evaluation
    expanding        volatilities and quantiles of past forecast errors
"""
