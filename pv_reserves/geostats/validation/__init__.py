"""Checks of a model against its data or against a truth."""
