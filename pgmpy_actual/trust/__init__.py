"""How far an answer can be trusted, given the data that the model's tables were fitted to."""
