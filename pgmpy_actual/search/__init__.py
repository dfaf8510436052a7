"""The searches. They know a model only through the oracle protocols."""
