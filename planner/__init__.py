"""Scenarios, and the workflows behind the commands."""
