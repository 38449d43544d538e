"""The catalogue of growth curves, and effort curves."""
