"""`rule = "none"`: sites are left alone, to movement and to the user's processes."""
