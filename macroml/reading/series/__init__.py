"""From a table and its layout to a panel of series."""
