"""Following a policy: states, costates, and the conditions that hold along the way."""
