"""The search for where a table's dates, names and figures are. `macroml.reading` says how to add a layout."""
