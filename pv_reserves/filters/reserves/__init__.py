"""Filters that turn grades into tonnes, metal and classes."""
