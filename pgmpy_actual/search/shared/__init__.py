"""The plumbing that the searches share: the problem, its interventions, the finds, and what is proved."""
