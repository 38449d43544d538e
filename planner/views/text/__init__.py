"""Results in plain words, for the terminal."""
