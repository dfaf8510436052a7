"""Turns codes back into names and states, and shows progress."""
