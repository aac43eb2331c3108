"""Thin commands over the rest. Heavy imports stay inside the commands."""
