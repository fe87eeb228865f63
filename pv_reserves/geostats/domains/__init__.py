"""Surfaces and solids from drillholes."""
