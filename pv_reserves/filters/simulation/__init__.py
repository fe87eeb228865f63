"""Filters that draw realizations of grades."""
