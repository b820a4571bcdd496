"""YAML in, one validated frozen Experiment out."""
