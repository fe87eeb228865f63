"""Charts, scenes and the report."""
