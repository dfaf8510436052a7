"""What every layer shares: variables and their states, batches of worlds, expressions, and the clock."""
