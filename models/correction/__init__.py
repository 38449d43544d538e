"""The fault correction process: its model, its fit and its forecast."""
