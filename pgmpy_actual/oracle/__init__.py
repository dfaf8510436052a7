"""Compiled models, posterior draws and batched evaluation of interventions, all on integer codes."""
