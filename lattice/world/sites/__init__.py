"""The fields that a scenario gives its sites, and what each may hold."""
