"""Filters that turn drillholes into the samples to estimate from."""
