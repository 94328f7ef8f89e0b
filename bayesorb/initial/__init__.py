"""First guesses from the data alone."""
