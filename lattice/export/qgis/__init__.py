"""A run as a QGIS project, written without QGIS."""
