"""Fitting curves to a history, and comparing the fits."""
