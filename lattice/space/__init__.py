"""Where sites lie, and which are neighbours."""
