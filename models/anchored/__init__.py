"""Fits that are safe to plan on: one named curve each, with weak priors where the data leave it open."""
