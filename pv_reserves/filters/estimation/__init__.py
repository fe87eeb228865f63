"""Filters that estimate a grade, or its distribution, for each block."""
