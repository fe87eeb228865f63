"""What every part of the package talks about, as typed values without VTK: which blocks, ground and arrays."""
