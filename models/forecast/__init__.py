"""The forecast that plans are made on."""
