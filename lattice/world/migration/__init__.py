"""Which form of migration a scenario has, and whether its landscape allows that."""
