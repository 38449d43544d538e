"""The page in a browser: the same functions and words as the command line, and no planning of its own."""
