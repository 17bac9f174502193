"""What a scenario's files hold: its webs, its maps, and the grid or network that they make."""
