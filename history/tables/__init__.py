"""Tables with a row for each period."""
