"""Live forecasts under assumed paths of some series."""
