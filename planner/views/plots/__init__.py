"""Charts, each described once. `canvas` draws them with Matplotlib, and the app as SVG."""
