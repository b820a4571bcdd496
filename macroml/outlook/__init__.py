"""Pure functions that turn live forecasts into an outlook: their bands, their levels and their caveats."""
