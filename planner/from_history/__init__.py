"""From a history and a scenario to a fitted model, which can be posed and simulated."""
