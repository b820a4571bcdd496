"""Tasks, their cost, workers and progress; backtests and live forecasts."""
