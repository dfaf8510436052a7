"""Root causes: the variables whose own noise, and not their parents, brought the trouble in."""
