"""The spec that `macroml init` writes for a user's files."""
