"""The results folder: keys, manifest, reading and writing."""
