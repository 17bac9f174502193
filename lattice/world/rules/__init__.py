"""Each zone's rule, and whether the rules fit their webs, each other and the clock."""
