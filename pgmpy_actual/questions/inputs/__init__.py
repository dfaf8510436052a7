"""Reads what the user asked (names, evidence, outcomes, options) into codes, and poses the problem."""
