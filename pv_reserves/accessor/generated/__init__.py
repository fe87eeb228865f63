"""One method for each filter, written by `python -m tools.generate` from the filters' declarations."""
