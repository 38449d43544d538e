"""Comparisons, sweeps and other questions that take many answers."""
