"""Notes on a world that can run, but may not do what its user meant."""
