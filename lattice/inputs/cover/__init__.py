"""Land cover: its table, and what a fine map of classes comes to on a landscape's cells."""
