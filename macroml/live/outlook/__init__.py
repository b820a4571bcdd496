"""Live forecasts with their headline, bands, levels and calendar periods."""
