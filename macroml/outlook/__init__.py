"""Pure functions that turn live forecasts into an outlook: the headline, bands, levels and calendar periods."""
