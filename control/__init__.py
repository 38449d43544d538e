"""Optimal control: problems, collocation, the Pontryagin certificate and release policies."""
