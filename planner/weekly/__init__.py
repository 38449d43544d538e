"""The weekly answer, and a replay of it over the past."""
