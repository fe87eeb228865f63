"""What the commands `run`, `demo`, `view`, `sections`, `variogram` and `paraview` do with a study."""
