"""What both models and questions show the user: a progress bar, and worlds as a DataFrame."""
