"""Realizations: by FFT, sequentially, of indicators, panel by panel, and of grade control."""
