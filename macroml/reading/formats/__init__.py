"""From a file of each format to its cells. `macroml.reading` says how to add a format."""
