"""The parts of a result that are worked out only when they are asked for."""
