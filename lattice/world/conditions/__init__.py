"""What fields and events come to in one step, for the rules and for movement."""
