"""What users take away: GeoTIFF, CSV, NetCDF of derived maps, and a QGIS project."""
