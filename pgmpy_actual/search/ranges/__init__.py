"""The exact searches in which a number may take any value of its range."""
