"""Validation, desurvey and compositing of drillholes. No VTK and no files."""
