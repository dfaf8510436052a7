"""`MixedBayesianNetwork` and its fitted parts. Pickles name these classes, so they must not move."""
