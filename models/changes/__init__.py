"""Change-point detection and the trend test."""
