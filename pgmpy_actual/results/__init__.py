"""The query objects, with their tables, sentences and plots. They hold names and states, never codes."""
