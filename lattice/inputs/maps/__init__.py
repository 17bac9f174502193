"""Readers of rasters, of their dates, and of patch networks."""
