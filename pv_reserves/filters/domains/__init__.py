"""Filters that say which ground belongs to which domain."""
