"""Searching for the values that do best, or that make a city match some figures."""
