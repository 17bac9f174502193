"""Where sites lie, how large they are on the ground, and which are neighbours."""
