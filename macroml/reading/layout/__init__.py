"""The search for where a table's dates, names and figures are."""
