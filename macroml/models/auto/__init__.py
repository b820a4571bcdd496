"""Auto, the model that needs no settings."""
