"""Finding the best of the local optima."""
