"""A window of the panel in, named columns out."""
