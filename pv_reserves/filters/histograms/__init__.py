"""Filters on the distribution of a grade: declustering, normal scores and change of support."""
