"""The release time under a given effort curve."""
