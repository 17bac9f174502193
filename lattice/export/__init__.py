"""What users take away: GeoTIFF, CSV, and NetCDF of derived maps."""
