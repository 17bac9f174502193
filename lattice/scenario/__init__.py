"""What the user wrote: its keys, their checks and messages, and its record in a result."""
