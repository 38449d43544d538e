"""Jinja templates of the page."""
