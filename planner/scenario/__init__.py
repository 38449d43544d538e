"""The scenario: its keys, their defaults, and loading it."""
