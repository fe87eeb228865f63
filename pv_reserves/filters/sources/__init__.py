"""Filters that read and write files, and that make an empty block model."""
