"""From cells to values: headers, numbers, dates and period labels."""
