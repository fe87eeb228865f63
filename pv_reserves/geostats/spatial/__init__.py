"""Where things are: grids, frames, solids, drill spacing and the neighbour search."""
