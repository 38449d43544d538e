"""The commands whose argument is a history."""
