"""Whole bugs: how long each class stays open, and how many will be open on a given day."""
