"""What filters are made of: VTK plumbing, parameters, ports, and views of the data."""
