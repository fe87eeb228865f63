"""Filters that measure and fit variograms."""
