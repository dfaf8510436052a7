"""How each variable follows from its parents and its noise."""
