"""Compiled models, which say what would have been under a batch of interventions by running them."""
