"""Filters that check a model. `pv_reserves.chart` draws any of their tables."""
