"""Journeys: travel to a season's range by the fastest way."""
