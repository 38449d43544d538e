"""The commands whose argument is a scenario."""
