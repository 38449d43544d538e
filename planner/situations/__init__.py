"""Where a team stands today: its history, fitted and joined to a scenario as a control problem."""
