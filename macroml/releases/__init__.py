"""A spec's data as it was published: what each day of the backtest knew, and what today knows."""
