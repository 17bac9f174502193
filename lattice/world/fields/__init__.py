"""A field in any of its forms, as values in the landscape's space through time."""
