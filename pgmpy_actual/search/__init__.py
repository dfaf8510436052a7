"""One file for each way of finding causes. What they have in common is in `shared`."""
