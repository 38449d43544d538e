"""From a scenario to a checked schedule."""
