"""Exports with a row for each bug."""
