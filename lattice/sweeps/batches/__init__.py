"""Runs of a sweep that go together, as the members of batches."""
