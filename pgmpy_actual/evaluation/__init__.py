"""Deciding, from draws, whether an intervention brings the outcome's probability below epsilon."""
