"""Maximum a posteriori (MAP) estimates of single models. Weak priors keep them finite enough to plan on."""
