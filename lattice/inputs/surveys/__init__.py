"""What was counted or weighed in the field: a table of species, times and perhaps places."""
