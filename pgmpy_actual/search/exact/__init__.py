"""The exact search, on a SAT solver."""
