"""The base of all models, their catalogue, and a file or a folder for each family, with its solver and kernel."""
