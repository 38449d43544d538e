"""Change points and trend."""
