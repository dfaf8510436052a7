"""The exact search on random discrete models: branch and bound over the twin network."""
