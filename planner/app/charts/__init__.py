"""Charts as SVG, with the values that the page shows on hover."""
