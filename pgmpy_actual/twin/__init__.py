"""Exact counterfactual probabilities on discrete networks, by summing over the twin network."""
