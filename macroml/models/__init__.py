"""One model per file, with its settings beside it."""
