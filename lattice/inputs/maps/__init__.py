"""Readers of rasters and their dates, of shapes and points, and of patch networks."""
