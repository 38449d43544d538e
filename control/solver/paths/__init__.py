"""Integration of states and costates under a given open-loop control, and the constraints along the way."""
