"""Ecopath models: as Rpath writes them, as Ecopath with Ecosim exports them, or typed by hand."""
