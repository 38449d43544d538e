"""A check of Pontryagin's necessary conditions that is independent of the collocation."""
