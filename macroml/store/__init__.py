"""Where forecasts are kept: a results folder, or a user's file. Both are read as one long table."""
