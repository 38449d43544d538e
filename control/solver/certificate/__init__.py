"""Pontryagin's conditions, checked apart from the collocation."""
