"""Readers and writers. They deal in plain tables and arrays."""
