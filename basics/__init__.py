"""What every other folder uses: errors, numbers in words, JSON, and calling CasADi on arrays."""
