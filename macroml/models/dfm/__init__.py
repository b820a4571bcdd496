"""The dynamic factor model, for mixed frequencies and ragged edges."""
