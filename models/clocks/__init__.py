"""Clocks with parameters: diminishing returns to effort, and covariates."""
