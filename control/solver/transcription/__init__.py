"""From a problem to a nonlinear programme, and its solution."""
