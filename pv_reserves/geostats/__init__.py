"""The mathematics: NumPy, SciPy and numba. No VTK and no files."""
