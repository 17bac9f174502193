"""The regions for which a run keeps totals."""
