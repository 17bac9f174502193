"""From a scenario's checked keys to arrays: community, fields, zones, clock and start."""
