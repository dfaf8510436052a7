"""One file for each public method of `ActualCauseInference`, named after it."""
