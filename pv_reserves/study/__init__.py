"""The study file and its runner, which only connects filters."""
