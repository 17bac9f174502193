"""Ecopath's mass balance, and the dynamics of Ecosim (Walters, Christensen and Pauly 1997)."""
