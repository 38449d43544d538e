"""The style and scripts of the page, served as they are."""
