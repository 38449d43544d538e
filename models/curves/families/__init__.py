"""The formula of each curve, written once."""
