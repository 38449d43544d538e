"""From a history to a plan."""
