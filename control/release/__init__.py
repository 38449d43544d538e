"""The best release time when the effort over time is given, so that the time is the only variable."""
