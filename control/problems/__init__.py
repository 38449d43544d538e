"""The three planning problems, stated for the solver."""
