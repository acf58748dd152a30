"""Fitting the city to a table of real places, and judging the fit by free runs."""
