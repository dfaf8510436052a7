"""Draws of the unobserved variables, given the evidence."""
