"""Deterministic equations as a Boolean circuit, which is what the SAT solver searches."""
