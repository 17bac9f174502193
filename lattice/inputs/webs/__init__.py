"""Readers of food webs and of their species' traits."""
