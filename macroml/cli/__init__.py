"""Thin click commands. Each imports what it needs when it runs."""
