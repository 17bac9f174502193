"""Land cover, as each species' maps of suitability, mortality and connectivity, and its R'."""
