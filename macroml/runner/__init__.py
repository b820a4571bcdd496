"""Tasks, their cost, the workers that perform them, and the backtest that is made of them."""
