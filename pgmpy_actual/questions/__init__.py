"""From a user's question to a search's problem, and from its report back to the user's names."""
