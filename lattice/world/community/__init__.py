"""The species and links of a scenario, with their traits and niches."""
