"""Tables of forecasts, long or wide."""
