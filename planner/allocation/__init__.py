"""`allocate`: which parts need the testers."""
