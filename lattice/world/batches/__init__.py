"""Runs that differ only in numbers, bound as one world whose lanes are its members."""
